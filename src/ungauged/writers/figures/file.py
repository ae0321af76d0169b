"""Figures as PNG, SVG or PDF files."""

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ungauged.errors import InputError
from ungauged.storage.atomic import whole_file
from ungauged.writers.publish import check_output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SIGNATURE = "ungauged figure"
_SIGNATURE_KEYS = {".png": "Software", ".svg": "Creator", ".pdf": "Creator"}
FIGURE_SUFFIXES = tuple(_SIGNATURE_KEYS)
_LONGEST_LABEL = 60


def label(text: object) -> str:
    """A user's words on one line, short enough for a title and legal in SVG."""
    line = " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f\ufffe\uffff]", " ", str(text)).split())
    return line if len(line) <= _LONGEST_LABEL else f"{line[: _LONGEST_LABEL - 1]}…"


class FigureFile:
    """A file that figures may be written to. Make it before the work, so that it refuses early."""

    def __init__(self, path: Path, sources: Iterable[object]) -> None:
        self.path = path
        self._suffix = path.suffix.lower()
        if self._suffix not in _SIGNATURE_KEYS:
            raise InputError(
                f"Cannot tell what to draw in {path}.",
                f"End its name with {', '.join(_SIGNATURE_KEYS)}.",
            )
        self.has_pages = self._suffix == ".pdf"
        check_output(path, sources, lambda old: _SIGNATURE.encode() in old.read_bytes())

    def write(self, pages: Iterable["Figure"]) -> None:
        """Save the figures, of which only a PDF holds more than one.

        Give a generator: text takes its settings when it is made, so it must be made in here.
        """
        metadata = {_SIGNATURE_KEYS[self._suffix]: _SIGNATURE}
        with _house_style(), whole_file(self.path) as draft:
            if self.has_pages:
                from matplotlib.backends.backend_pdf import PdfPages

                with PdfPages(draft, metadata=metadata) as document:
                    for page in pages:
                        document.savefig(page)
            else:
                (page,) = pages
                page.savefig(draft, dpi=150, metadata=metadata)


@contextmanager
def _house_style() -> Iterator[None]:
    """Matplotlib's defaults, whatever the user has set, with no text read as mathematics."""
    from matplotlib import style

    settings = {
        "text.parse_math": False,
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "figure.constrained_layout.use": True,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 11,
        "grid.color": "0.9",
        "legend.fontsize": 9,
    }
    with style.context(["default", settings]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield
