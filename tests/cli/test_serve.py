import json
import re
import socket
import subprocess
import sys
from urllib.request import ProxyHandler, build_opener

from ungauged.cli.main import main


def test_serve_prints_a_loopback_address_that_answers(valley):
    program = "from ungauged.cli.main import main; main()"
    arguments = ["serve", str(valley.path), "--port", "0", "--return-periods", "5,50"]
    with subprocess.Popen(
        [sys.executable, "-c", program, *arguments], stdout=subprocess.PIPE, text=True
    ) as server:
        try:
            url = re.search(r"http://127\.0\.0\.1:\d+/", server.stdout.readline())[0]
            with build_opener(ProxyHandler({})).open(url + "api/map", timeout=60) as reply:
                assert json.load(reply)["quantiles"] == {"Q5": 5, "Q50": 50}
        finally:
            server.terminate()


def test_a_port_in_use_is_named(valley, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert main(["serve", str(valley.path), "--port", str(port)]) == 1
    assert f"Cannot listen on 127.0.0.1 port {port}" in capsys.readouterr().err


def test_without_the_extra_serve_says_how_to_install_it(valley, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "js_lib_leaflet", None)
    assert main(["serve", str(valley.path)]) == 1
    assert '"django-js-lib-leaflet' in capsys.readouterr().err
