"""The web map's HTTP server, and whom it answers."""

import ipaddress
import selectors
import socket
import socketserver
import traceback
from contextlib import AbstractContextManager, suppress
from http.server import BaseHTTPRequestHandler
from importlib import import_module
from urllib.parse import urlsplit

from threadpoolctl import threadpool_limits

from ungauged.errors import InputError, UngaugedError
from ungauged.web.flood_map import FloodMap
from ungauged.web.routes import Reply, Routes, as_json

# Leaflet cancels a tile by pointing it at an empty data: image.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; img-src 'self' data:"
)
_HEADERS = {
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    # The next server on this port may have another region or model.
    "Cache-Control": "no-store",
}


def one_blas_thread() -> AbstractContextManager[object]:
    """A context for serving. On a busy machine BLAS's threads wait on each other at every tile."""
    # The limit reaches only the libraries that are loaded, and SciPy brings a BLAS of its own.
    import_module("scipy.linalg")
    limits: AbstractContextManager[object] = threadpool_limits(1, "blas")
    return limits


class MapServer(socketserver.ThreadingTCPServer):
    """Listens once made; `serve_forever` answers."""

    daemon_threads = True
    request_queue_size = 128
    # On Windows, which has no SO_REUSEPORT, this would let two servers share a port unawares.
    allow_reuse_address = hasattr(socket, "SO_REUSEPORT")

    def __init__(self, flood_map: FloodMap, host: str = "127.0.0.1", port: int = 0) -> None:
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self.routes = Routes(flood_map)
        self._host = host
        policy = f"{_POLICY} {flood_map.base_map.origin}" if flood_map.base_map else _POLICY
        self.headers = {"Content-Security-Policy": policy, **_HEADERS}
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {host} port {port}: {error.strerror}.",
                "Choose another <port> (0 takes a free one) or <host>.",
            ) from error
        self._address = ipaddress.ip_address(str(self.server_address[0]))

    @property
    def is_private(self) -> bool:
        """Whether only this machine can connect."""
        return self._address.is_loopback

    @property
    def url(self) -> str:
        host = "localhost" if self._address.is_unspecified else str(self._address)
        return f"http://{f'[{host}]' if ':' in host else host}:{self.server_address[1]}/"

    def answers_to(self, host_header: str) -> bool:
        """False for a foreign host name, which a web page could point at this machine."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
            if name in ("localhost", self._host.lower()):
                return True
            if self.is_private:
                return ipaddress.ip_address(name).is_loopback
            return name == socket.gethostname().lower() or bool(ipaddress.ip_address(name))
        except ValueError:
            return False

    def server_close(self) -> None:
        self.routes.close()
        super().server_close()


class _Handler(BaseHTTPRequestHandler):
    server: MapServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    timeout = 120

    def handle(self) -> None:
        with suppress(ConnectionError):  # The browser drops tiles that have left the view.
            super().handle()

    def do_GET(self) -> None:
        reply = self._reply()
        self.send_response(reply.status)
        self.send_header("Content-Type", reply.media_type)
        self.send_header("Content-Length", str(len(reply.content)))
        if reply.file_name:
            self.send_header("Content-Disposition", f'attachment; filename="{reply.file_name}"')
        self.end_headers()
        self.wfile.write(reply.content)

    def end_headers(self) -> None:
        for name, value in self.server.headers.items():
            self.send_header(name, value)
        super().end_headers()

    def _reply(self) -> Reply:
        path, _, query = self.path.partition("?")
        if not self.server.answers_to(self.headers.get("Host", "")):
            return as_json({"error": f"Unknown host name. Open {self.server.url}"}, 403)
        if path != "/" and self.headers.get("Sec-Fetch-Site") in ("cross-site", "same-site"):
            return as_json({"error": "Other sites' pages may not use this map."}, 403)
        try:
            return self.server.routes.answer(path, query, self._is_awaited)
        except UngaugedError as error:
            return as_json({"error": str(error)}, 400)
        except Exception:
            traceback.print_exc()
            return as_json({"error": "The server failed. Its terminal says why."}, 500)

    def _is_awaited(self) -> bool:
        """False once the browser has hung up, as it does on tiles that a zoom has passed by."""
        with selectors.DefaultSelector() as selector:
            selector.register(self.connection, selectors.EVENT_READ)
            try:
                return not selector.select(0) or bool(self.connection.recv(1, socket.MSG_PEEK))
            except ConnectionError:
                return False

    def log_message(self, format: str, *args: object) -> None:
        """Say nothing: a line for each tile would bury the address to open."""
