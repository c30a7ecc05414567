"""The book's Sphinx extension: executes the chapters and hands them to Sphinx.

MyST-NB would run them one at a time, in the order Sphinx reads them. Running them first
uses every core, and lets any page report on any chapter.
"""

from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

from ..book._slider import PLOTLY
from . import assets, notebooks, repository, summaries

_log = logging.getLogger(__name__)


class ChapterError(SphinxError):
    category = "A chapter failed"


def setup(app: Sphinx) -> dict[str, Any]:
    chapters: dict[str, NotebookNode] = {}

    def execute(app: Sphinx, env: BuildEnvironment, to_read: list[str]) -> None:
        # A change to the library changes no notebook, so nothing read earlier is kept.
        to_read[:] = sorted(env.found_docs)
        paths = {name: Path(env.doc2path(name)) for name in _in_reading_order(app)}
        paths = {name: path for name, path in paths.items() if path.suffix == ".ipynb"}
        try:
            executed = notebooks.execute_all([*paths.values()], _log.info)
        except RuntimeError as error:
            raise ChapterError(str(error)) from None
        chapters.update({name: executed[path] for name, path in paths.items()})

    def substitute(app: Sphinx, name: str, source: list[str]) -> None:
        if name in chapters:
            source[0] = nbformat.writes(_for_the_page(chapters[name]))

    app.connect("env-before-read-docs", execute)
    app.connect("source-read", substitute)
    summaries.register(app, chapters)
    assets.register(app)
    repository.register(app)
    return {"parallel_read_safe": False}


def _in_reading_order(app: Sphinx) -> list[str]:
    site = app.config.external_site_map
    order, pending = [], [site.root.docname]
    while pending:
        name = pending.pop(0)
        order.append(name)
        pending[:0] = site[name].child_files()
    return order


def _for_the_page(notebook: NotebookNode) -> NotebookNode:
    """Join captions (cells, for JupyterLab) to their figures, and embed the sliders."""
    cells: list[NotebookNode] = []
    for cell in notebook.cells:
        if "caption" in cell.metadata.get("tags", []):
            cells[-1].metadata.setdefault("mystnb", {})["figure"] = {"caption": cell.source}
            continue
        for output in cell.get("outputs", []):
            if PLOTLY in output.get("data", {}):
                output.data = {
                    "text/html": assets.playable(
                        output.data[PLOTLY],
                        output.metadata.get("alt", "Interactive figure"),
                    )
                }
        cells.append(cell)
    return nbformat.from_dict({**notebook, "cells": cells})
