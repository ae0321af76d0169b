"""Self-contained web pages, made from the templates in data/templates."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from ungauged.errors import InputError
from ungauged.storage.atomic import whole_file
from ungauged.version import __version__
from ungauged.writers.publish import check_output

PAGE_SUFFIXES = (".html", ".htm")


class PageFile:
    """A file that a page may be written to. Make it before the work, so that it refuses early."""

    def __init__(self, path: Path, sources: Iterable[object], template: str) -> None:
        if path.suffix.lower() not in PAGE_SUFFIXES or path.is_dir():
            raise InputError(f"A report is a web page, and {path} is not.", "Name a .html file.")
        self.path, self._template = path, template
        self._signature = f"ungauged {template.replace('_', ' ')}"
        check_output(path, sources, lambda old: self._signature.encode() in old.read_bytes()[:1000])

    def fill(self, content: Mapping[str, Any]) -> None:
        """Write the template with this content, all of which is escaped."""
        template = _templates().get_template(f"{self._template}.html")
        page = template.render(content, signature=self._signature, version=__version__)
        with whole_file(self.path) as draft:
            draft.write_bytes(page.lstrip().encode(errors="replace"))


@cache
def _templates() -> Any:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("ungauged", "data/templates"),
        autoescape=True,
        trim_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
