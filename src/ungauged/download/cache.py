"""Files on a server, kept on disk in chunks, so that a window or a resumed download costs little.

A chunk is stored whole or not at all, and only beside chunks of the same version of its file.
"""

import hashlib
import io
import json
import shutil
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import Any, TypeVar

import requests

from ungauged.errors import InputError, UngaugedError
from ungauged.storage.atomic import whole_file
from ungauged.version import __version__

Result = TypeVar("Result")

WAITS_SECONDS = (1, 2, 4, 8, 16)
_TIMEOUT_SECONDS = 10, 60
"""To connect, and to wait for the next bytes."""
_LONGEST_WAIT_SECONDS = 60
_TRANSIENT_STATUSES = (408, 429, 500, 502, 503, 504)
_SMALLEST_CHUNK_BYTES = 2**16
_MOST_CHUNKS = 1024
_MEND = "Run again to go on from here, or give another address with <mirror>."


class ProviderError(UngaugedError):
    """A dataset cannot be had from its provider, as opposed to a fault on this computer."""


class OutageError(ProviderError):
    """A server failed at every try, so its other files are not worth waiting for."""


class NoCoverageError(ProviderError, InputError):
    """A dataset has nothing in the box, which may be the fault of either."""


class TransientError(Exception):
    """A failure that another try may mend."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


@dataclass(frozen=True)
class RemoteFile:
    """A file that a server has."""

    address: str
    size: int
    version: str
    serves_parts: bool
    folder: Path
    session: requests.Session

    @property
    def chunk_bytes(self) -> int:
        return max(_SMALLEST_CHUNK_BYTES, -(-self.size // _MOST_CHUNKS))

    def chunks(self, start: int = 0, stop: int | None = None) -> range:
        """The chunks that hold some bytes; by default, all."""
        stop = self.size if stop is None else min(stop, self.size)
        return range(max(start, 0) // self.chunk_bytes, -(-stop // self.chunk_bytes))

    def length(self, chunk: int) -> int:
        return min(self.chunk_bytes, self.size - chunk * self.chunk_bytes)

    def lacks(self, chunk: int) -> bool:
        path = self.folder / str(chunk)
        return not path.is_file() or path.stat().st_size != self.length(chunk)

    def load(self, chunks: Iterable[int], advance: Callable[[int], object] = int) -> None:
        """Bring chunks into the cache, and tell `advance` the bytes of each new one."""
        lacking = [chunk for chunk in sorted(chunks) if self.lacks(chunk)]
        for _, pairs in groupby(enumerate(lacking), lambda pair: pair[1] - pair[0]):
            self._load_run([chunk for _, chunk in pairs], advance)

    def _load_run(self, run: list[int], advance: Callable[[int], object]) -> None:
        def attempt() -> None:
            if left := list(filter(self.lacks, run)):
                self._receive(left[0], left[-1], advance)

        with_retries(self.address, attempt, lambda: -sum(map(self.lacks, run)))

    def _receive(self, first: int, last: int, advance: Callable[[int], object]) -> None:
        start, stop = first * self.chunk_bytes, last * self.chunk_bytes + self.length(last)
        with request(self.session, self.address, start, stop) as response:
            if response.status_code == 404 or _identity(response) != (self.size, self.version):
                self.forget()
                raise failure(
                    self.address, "it has changed on the server, so its parts were dropped"
                )
            if response.status_code == 200:
                first = 0
            elif not response.headers["Content-Range"].startswith(f"bytes {start}-"):
                raise failure(self.address, "the server sent other bytes than those asked for")
            held = bytearray()
            arriving = response.iter_content(_SMALLEST_CHUNK_BYTES)
            for chunk in range(first, last + 1):
                while len(held) < self.length(chunk):
                    if not (more := next(arriving, b"")):
                        raise TransientError("the connection was cut")
                    held += more
                if self.lacks(chunk):
                    with whole_file(self.folder / str(chunk)) as draft:
                        draft.write_bytes(held[: self.length(chunk)])
                    advance(self.length(chunk))
                del held[: self.length(chunk)]

    def read(self, start: int = 0, stop: int | None = None) -> bytes:
        """Some bytes, from the cache or else the server."""
        chunks = self.chunks(start, stop)
        self.load(chunks)
        held = b"".join((self.folder / str(chunk)).read_bytes() for chunk in chunks)
        origin = chunks.start * self.chunk_bytes
        return held[start - origin : None if stop is None else stop - origin]

    def forget(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def unreadable(self, cause: object) -> ProviderError:
        """The error for a file that is not what it should be, which is dropped from the cache."""
        self.forget()
        return ProviderError(
            f"{self.address} is not the file expected: {' '.join(str(cause).split()).rstrip('.')}.",
            "Run again, or give another address with <mirror>.",
        )


class Stream(io.RawIOBase):
    """A remote file as a file object."""

    def __init__(self, file: RemoteFile) -> None:
        self.file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, (0, self._position, self.file.size)[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self.file.read(self._position, self._position + len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)


class Cache:
    """Finds files on servers, and remembers them in a folder."""

    def __init__(self, folder: Path, session: requests.Session) -> None:
        self.folder = folder
        self._session = session
        self._absent: set[str] = set()

    def find(self, address: str) -> RemoteFile | None:
        """The file, or None if the server says that there is none, which is never stored."""
        if address in self._absent:
            return None
        folder = self.folder / hashlib.sha256(address.encode()).hexdigest()[:32]
        try:
            size, version, serves_parts = json.loads((folder / "about.json").read_bytes())
        except (OSError, ValueError):
            about = with_retries(address, lambda: self._ask(address))
            if about is None:
                self._absent.add(address)
                return None
            shutil.rmtree(folder, ignore_errors=True)
            with whole_file(folder / "about.json") as draft:
                draft.write_text(json.dumps(about), encoding="utf-8")
            size, version, serves_parts = about
        return RemoteFile(address, size, version, serves_parts, folder, self._session)

    def require(self, address: str) -> RemoteFile:
        """The file, which must exist."""
        if file := self.find(address):
            return file
        raise failure(address, "the server has no such file (404)")

    def _ask(self, address: str) -> tuple[int, str, bool] | None:
        with request(self._session, address, 0, 1) as response:
            if response.status_code == 404:
                return None
            size, version = _identity(response)
            if not size:
                raise failure(address, "it is empty, or the server does not give its size")
            return size, version, response.status_code == 206


@contextmanager
def open_cache(folder: Path) -> Iterator[Cache]:
    """A cache whose connections close afterwards."""
    with requests.Session() as session:
        yield Cache(folder, session)


def failure(address: str, cause: str, kind: type[ProviderError] = ProviderError) -> ProviderError:
    """The error for a download that is given up."""
    return kind(f"Cannot download {address}: {cause}.", _MEND)


def request(session: requests.Session, address: str, start: int, stop: int) -> requests.Response:
    """Ask for some bytes. The answer is 206 with them, 200 with the whole file, or 404."""
    headers = {
        "Range": f"bytes={start}-{stop - 1}",
        "Accept-Encoding": "identity",
        "User-Agent": f"ungauged/{__version__}",
    }
    response = session.get(address, headers=headers, stream=True, timeout=_TIMEOUT_SECONDS)
    if response.status_code in (200, 206, 404):
        return response
    response.close()
    cause = f"the server answered {response.status_code} {response.reason}"
    if response.status_code in _TRANSIENT_STATUSES:
        asked = response.headers.get("Retry-After", "")
        raise TransientError(cause, int(asked) if asked.isdecimal() else 0)
    raise failure(address, cause)


def with_retries(
    address: str, attempt: Callable[[], Result], gained: Callable[[], int] = int
) -> Result:
    """Repeat `attempt` after transient errors. The count starts again whenever `gained` rises."""
    failures = 0
    best = gained()
    while True:
        try:
            return attempt()
        except (TransientError, requests.RequestException) as fault:
            if gained() > best:
                failures = 0
                best = gained()
            if failures == len(WAITS_SECONDS):
                cause = f"{_cause(fault)}, {failures + 1} times"
                raise failure(address, cause, OutageError) from fault
            asked = fault.wait_seconds if isinstance(fault, TransientError) else 0
            time.sleep(min(max(WAITS_SECONDS[failures], asked), _LONGEST_WAIT_SECONDS))
            failures += 1


def _cause(fault: Exception) -> str:
    causes = {
        requests.exceptions.SSLError: "its certificate or encryption failed",
        requests.Timeout: "the server did not answer in time",
        requests.exceptions.ChunkedEncodingError: "the connection was cut",
        requests.ConnectionError: "the connection failed",
    }
    return next((text for kind, text in causes.items() if isinstance(fault, kind)), str(fault))


def _identity(response: requests.Response) -> tuple[int, str]:
    """The whole file's size, 0 if unknown, and its version."""
    headers = response.headers
    name = "Content-Range" if response.status_code == 206 else "Content-Length"
    size = headers.get(name, "").rpartition("/")[2]
    version = headers.get("ETag") or headers.get("Last-Modified", "")
    return int(size) if size.isdecimal() else 0, version
