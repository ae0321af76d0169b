"""The manual's site. Its navigation is read from the lists of links in index.md."""

import re

import ungauged

project = "ungauged"
author = "The ungauged developers"
copyright = f"2026 {author}"
release = ungauged.__version__

extensions = ["myst_nb", "numpydoc", "sphinx.ext.autodoc"]
exclude_patterns = ["**/.ipynb_checkpoints", "**/ungauged-demo"]
html_theme = "furo"
html_title = "ungauged"
html_static_path = ["_static"]
html_css_files = ["site.css"]
default_role = "code"
highlight_language = "none"
smartquotes = False
myst_heading_anchors = 3

nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_raise_on_error = True
nb_execution_timeout = 600
nb_merge_streams = True

autodoc_member_order = "bysource"
autodoc_typehints = "none"
numpydoc_show_class_members = False


def add_navigation(_app, name, source):
    """Give each section of the front page a hidden table of contents, from its own links."""
    if name != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        pages = re.findall(r"^- \[(.+)\]\((.+)\.(?:md|ipynb)\)$", section, re.M)
        entries = "\n".join(f"{title.replace('`', '')} <{path}>" for title, path in pages)
        caption = section.partition("\n")[0]
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n\n{entries}\n```\n"


def as_plain_text(_app, _name, source):
    """Pygments knows no CSV."""
    source[0] = source[0].replace("```csv\n", "```text\n")


def setup(app):
    app.connect("source-read", add_navigation)
    app.connect("source-read", as_plain_text)
