"""The speed benchmark's results as Markdown."""

import math
import os
import platform
import re
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import psutil
from speed_meter import Run
from speed_routers import PEERS


@dataclass(frozen=True)
class Row:
    """A run, its ratio to the table's mark, and the limits that it should keep within."""

    label: str
    run: Run
    ratio: float | None = None
    most_ratio: float | None = None
    most_s: float | None = None
    most_gb: float | None = None

    def cells(self):
        run, peak_gb = self.run, self.run.peak_bytes / 1e9
        limits = [
            (self.ratio, self.most_ratio, "{:g} ×".format),
            (run.seconds, self.most_s, _duration),
            (peak_gb, self.most_gb, "{:g} GB".format),
        ]
        limits = [limit for limit in limits if limit[1] is not None]
        return [
            self.label,
            _shown(run.seconds, _duration),
            _shown(peak_gb, "{:.2f} GB".format),
            _shown(self.ratio, "{:.2f} ×".format),
            ", ".join(f"≤ {show(most)}" for _, most, show in limits),
            f"**failed**: {run.fault}"
            if run.fault
            else ", ".join(_verdict(*x[:2]) for x in limits),
        ]


def _verdict(value, most):
    if math.isnan(value):
        return "**no mark**"
    return "met" if value <= most else "**missed**"


def _shown(value, show):
    return "" if value is None or math.isnan(value) else show(value)


def _duration(seconds):
    if 0 < seconds < 0.1:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def ratio(run, mark):
    return math.nan if run.fault or mark.fault else run.seconds / mark.seconds


def table(title, note, rows):
    lines = [["", "time", "peak memory", "ratio", "target", "result"]]
    lines += [["---", "--:", "--:", "--:", "---", "---"], *(row.cells() for row in rows)]
    body = "\n".join(f"| {' | '.join(x.replace('|', '/') for x in line)} |" for line in lines)
    return f"## {title}\n\n{note}\n\n{body}\n"


def hardware():
    memory_gb = psutil.virtual_memory().total / 1e9
    packages = ", ".join(map(_version, ["ungauged", "numpy", "numba", "rasterio", *PEERS]))
    limits = [f"{name}={value}" for name, value in os.environ.items() if "_NUM_THREADS" in name]
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return (
        "## Hardware\n\n| | |\n|---|---|\n"
        f"| processor | {_processor()}, {os.cpu_count()} logical cores |\n"
        f"| busy before the run | {psutil.cpu_percent(0.5):.0f}% |\n"
        f"| thread limits | {', '.join(limits) or 'none'} |\n"
        f"| memory | {memory_gb:.0f} GB |\n"
        f"| system | {system} |\n"
        f"| packages | {packages} |\n"
    )


def _processor():
    listing = Path("/proc/cpuinfo")
    named = listing.exists() and re.search(r"model name\s*: (.*)", listing.read_text())
    return named[1] if named else platform.processor() or platform.machine()


def _version(package):
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return f"{package} (not installed)"
