"""The preview's memory of each notebook's last run. A full build never reads it."""

import sys
from importlib.metadata import distributions
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from . import notebooks
from .files import PINS, content, visible_files
from .stamp import LIBRARY, digest

_NOT_DATA = (".ipynb", ".md", ".bib", ".css", ".js", ".pyc")


class Cache:
    def __init__(self, folder: Path, book: Path) -> None:
        self._folder = folder
        self._book = book
        installed = sorted(f"{d.name} {d.version}" for d in distributions())
        files = [*sorted(LIBRARY.rglob("*.py")), *(book / name for name in PINS)]
        self._setting = digest(sys.version, installed, [content(f) for f in files])
        # Taken before any run, so that a file saved during one makes it stale.
        self._files: dict[Path, Path] = {}

    def recall(self, path: Path, notebook: NotebookNode) -> NotebookNode | None:
        """`notebook` with its outputs, if nothing that they depend on has changed."""
        data = [(file, content(file)) for file in data_files(path.parent)]
        key = digest(self._setting, data, notebooks.program(notebook))
        page = digest(path.relative_to(self._book))
        file = self._files[path] = self._folder / page / f"{key}.ipynb"
        try:
            return notebooks.with_outputs(notebook, notebooks.read(file))
        except notebooks.ChapterFailed:
            return None

    def keep(self, path: Path, executed: NotebookNode) -> None:
        file = self._files[path]
        file.parent.mkdir(parents=True, exist_ok=True)
        for old in file.parent.iterdir():
            old.unlink()
        nbformat.write(executed, file)


def data_files(folder: Path) -> list[Path]:
    """Files that a notebook in `folder` might read or import."""
    return sorted(f for f in visible_files(folder) if f.suffix not in _NOT_DATA)
