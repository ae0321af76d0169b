"""HTTP requests that are tried again, and whose failures say what to do."""

import time
from collections.abc import Callable
from typing import TypeVar

import requests

from ungauged.errors import UngaugedError
from ungauged.version import __version__

Result = TypeVar("Result")

WAITS_SECONDS = (1, 2, 4, 8, 16)
_TIMEOUT_SECONDS = 60
_LONGEST_WAIT_SECONDS = 60
_MAY_PASS = (408, 429, 500, 502, 503, 504)
_MEND = "Run again to go on from here, or give another address with --mirror."


class PassingFault(Exception):
    """A failure that another try may mend."""

    def __init__(self, cause: str, wait_seconds: float = 0) -> None:
        super().__init__(cause)
        self.wait_seconds = wait_seconds


def failure(address: str, cause: str) -> UngaugedError:
    """The error for a download that is given up."""
    return UngaugedError(f"Cannot download {address}: {cause}. {_MEND}")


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
    if response.status_code in _MAY_PASS:
        asked = response.headers.get("Retry-After", "")
        raise PassingFault(cause, int(asked) if asked.isdecimal() else 0)
    raise failure(address, cause)


def persist(address: str, attempt: Callable[[], Result], gained: Callable[[], int] = int) -> Result:
    """Repeat `attempt` after passing faults. The count starts again whenever `gained` rises."""
    failures, best = 0, gained()
    while True:
        try:
            return attempt()
        except (PassingFault, requests.RequestException) as fault:
            if gained() > best:
                failures, best = 0, gained()
            if failures == len(WAITS_SECONDS):
                raise failure(address, f"{_cause(fault)}, {failures + 1} times") from fault
            asked = fault.wait_seconds if isinstance(fault, PassingFault) else 0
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
