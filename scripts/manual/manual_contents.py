"""Takes the site's contents from the README's table of pages, so that there is only one list."""

import re

from sphinx.application import Sphinx

_PART_OR_PAGE = re.compile(r"(?m)^\| (?:\*\*(.+?)\*\*|\[(.+?)\]\((docs/[\w-]+)\.\w+\)) \|")


def add_contents(app: Sphinx, page: str, source: list[str]) -> None:
    """Append a toctree for each bold row. Sphinx then warns of any page that the table lacks."""
    if page != app.config.root_doc:
        return
    parts: dict[str, list[str]] = {}
    pages: list[str] = []
    for part, title, name in _PART_OR_PAGE.findall(source[0]):
        if part:
            pages = parts[part] = []
        else:
            pages.append(f"{title} <{name}>")
    for part, pages in parts.items():
        source[0] += "\n".join(["\n\n```{toctree}", ":hidden:", f":caption: {part}", *pages, "```"])


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_contents)
