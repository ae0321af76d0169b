"""Saying what downloads will cost, and then making them."""

import shutil
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from ungauged.errors import UngaugedError
from ungauged.parallel.resources import size_text
from ungauged.progress import report
from ungauged.readers.downloads.products import Download, Needs, Order, plan_download
from ungauged.readers.downloads.tiles import Servers


@dataclass(frozen=True)
class Courier:
    """Brings orders into the cache."""

    servers: Servers
    tell: Callable[[str], object]

    def quote(self, orders: list[Order]) -> list[Download]:
        """Plan the orders, and tell their size."""
        downloads = [plan_download(order, self.servers) for order in orders]
        lacking = _bytes(_merged(downloads), only_lacking=True)
        self.tell(f"To download for the box {orders[0].dem_box}: {size_text(lacking)}")
        for title in dict.fromkeys(order.dataset.title for order in orders):
            needs = _merged([each for each in downloads if each.order.dataset.title == title])
            new, whole = _bytes(needs, only_lacking=True), _bytes(needs, only_lacking=False)
            cached = f" ({size_text(whole - new)} more is in the cache)" if whole > new else ""
            self.tell(f"  {title}: {size_text(new)}{cached}")
        return downloads

    def bring(self, downloads: list[Download]) -> None:
        """Download what the cache lacks."""
        needs, folder = _merged(downloads), self.servers.cache.folder
        total, done = _bytes(needs, only_lacking=True), 0
        if total > (free := shutil.disk_usage(folder).free):
            raise UngaugedError(
                f"The download needs {size_text(total)}, and {folder} has {size_text(free)} free. "
                "Give a smaller box, or another folder with --cache."
            )

        def advance(size: int) -> None:
            nonlocal done
            done += size
            report("Downloading", min(done, total), total)

        advance(0)
        for file, chunks in needs.items():
            file.load(chunks, advance)


def _merged(downloads: list[Download]) -> Needs:
    needs: Needs = defaultdict(set)
    for download in downloads:
        for file, chunks in download.needs.items():
            needs[file] |= chunks
    return needs


def _bytes(needs: Needs, *, only_lacking: bool) -> int:
    return sum(
        file.length(chunk)
        for file, chunks in needs.items()
        for chunk in chunks
        if not only_lacking or file.lacks(chunk)
    )
