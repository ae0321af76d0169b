import io
import json
import os
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection

import numpy as np
import pandas as pd
from made_regions import MAIN_COLUMN, centre, lon_lat
from PIL import Image

from ungauged.cli.main import main


def get(server, path, **headers):
    connection = HTTPConnection(*server.server_address, timeout=60)
    try:
        connection.request("GET", path, headers=headers)
        reply = connection.getresponse()
        return reply.status, reply.read(), reply.headers
    finally:
        connection.close()


def test_twenty_clicks_at_once_all_get_the_command_lines_numbers(serving, valley, tmp_path):
    server, rows = serving(valley), range(25, 65, 2)
    points = pd.DataFrame([lon_lat(row, MAIN_COLUMN) for row in rows], columns=["lon", "lat"])
    points.assign(id=rows).to_csv(tmp_path / "points.csv", index=False)
    files = ["--points", str(tmp_path / "points.csv"), "-o", str(tmp_path / "out.json")]
    assert main(["predict", str(valley.path), "--snap-radius", "0", *files]) == 0
    expected = json.loads((tmp_path / "out.json").read_text(encoding="utf-8"))
    paths = [f"/api/site?row={row + 0.5}&column={MAIN_COLUMN + 0.5}&zoom=3" for row in rows]
    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(lambda path: json.loads(get(server, path)[1]), paths))
    assert len({row["Q100"] for row in expected}) == 20
    for answer, row in zip(answers, expected, strict=True):
        assert {**answer["site"], "id": row["id"]} == row
        assert answer["outlet"] == [int(row["id"]) + 0.5, MAIN_COLUMN + 0.5]


def test_a_stroke_carries_the_flood_of_the_cell_where_it_starts(serving, valley):
    tile = json.loads(get(serving(valley), "/tiles/rivers/1/0/0")[1])
    starts = np.array(tile["strokes"])[:, :2]
    index = np.argmin(np.hypot(*(starts - [2 * MAIN_COLUMN + 1, 101]).T))
    expected = valley.predict(lon_lat(50, MAIN_COLUMN), snap_radius_m=0)
    for name in "Q2", "Q100":
        assert tile["flows"][name][index] == float(f"{expected[name][0]:.3g}")


def test_relief_is_clear_off_the_land(serving, valley):
    server = serving(valley)
    alpha = np.array(Image.open(io.BytesIO(get(server, "/tiles/relief/0/0/0")[1])))[..., 3]
    assert (alpha[:69, :40] == 255).all()
    assert not alpha[72:].any() and not alpha[:, 43:].any()
    for far in "0/9999999/-9999999", "5/-1/-1":
        assert get(server, f"/tiles/relief/{far}")[0] == 200
        assert json.loads(get(server, f"/tiles/rivers/{far}")[1])["strokes"] == []


def test_a_tile_is_not_made_for_a_browser_that_has_hung_up(serving, valley, monkeypatch):
    server, hung_up = serving(valley), threading.Event()
    answer = server.routes.answer
    monkeypatch.setattr(server.routes, "answer", lambda *args: hung_up.wait(60) and answer(*args))
    with socket.create_connection(server.server_address) as client:
        client.sendall(b"GET /tiles/rivers/0/0/0 HTTP/1.1\r\nHost: localhost\r\n\r\n")
        client.shutdown(socket.SHUT_WR)
        hung_up.set()
        assert client.recv(12) == b"HTTP/1.1 408"


def test_a_point_may_be_in_another_crs(serving, valley):
    x, y = centre(50, MAIN_COLUMN)
    for point in f"x={x}&y={y}", f"at={x},{y}":
        content = get(serving(valley), f"/api/site?{point}&crs=EPSG:32630&snap_radius=0")[1]
        assert json.loads(content)["outlet"] == [50.5, MAIN_COLUMN + 0.5]


def test_every_blas_has_one_thread_while_the_command_serves(valley):
    program = """
import sys, threadpoolctl
from ungauged.cli.main import main
from ungauged.web.server import MapServer

def serve_forever(server):
    import scipy.linalg
    pools = threadpoolctl.ThreadpoolController().select(user_api="blas").info()
    print(max((pool["num_threads"] for pool in pools), default=1))

MapServer.serve_forever = serve_forever
main(["serve", sys.argv[1], "--port", "0"])
"""
    environment = {**os.environ, "OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    command = [sys.executable, "-c", program, str(valley.path)]
    assert subprocess.check_output(command, env=environment, text=True).split()[-1] == "1"


def test_bad_requests_are_told_why(serving, valley):
    server = serving(valley)
    for path, words in {
        "/api/site?x=nan&y=1": "x is 'nan'",
        "/api/site?x=1": "y is ''",
        "/api/site?x=1&y=1": "outside the region",
        "/api/site?x=1&y=1&aera=3": "Did you mean 'area'",
        "/api/site?x=1&y=1&crs=%2Binit%3Dsome/file:1": "not a CRS code",
        "/api/site.csv?row=1&column=1&zoom=99": "The zoom is 99",
        "/api/site?at=-3,52.3": "give the latitude first",
        "/api/site?at=500050,5794950": "not in degrees",
        "/api/site?at=52,-3&x=1": "given twice",
        "/api/overlay?index=0": "no overlay 0",
        "/tiles/relief/-40/0/0": "The zoom is -40",
    }.items():
        status, content, _ = get(server, path)
        assert status == 400 and words in json.loads(content)["error"]


def test_only_listed_addresses_are_served(serving, valley):
    server = serving(valley)
    for path in "/region.json", "/../server.py", "/%2e%2e/dem.tif", "/api/site.tif":
        assert get(server, path)[0] == 404


def test_only_this_machines_names_and_pages_are_answered(serving, valley):
    server = serving(valley)
    assert server.server_address[0] == "127.0.0.1"
    for host in "example.invalid", "localhost.example.invalid:80", "", "[":
        assert get(server, "/", Host=host)[0] == 403
    assert get(server, "/api/map", **{"Sec-Fetch-Site": "cross-site"})[0] == 403
    status, _, headers = get(server, "/", Host="localhost:9000")
    assert status == 200
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
