"""The form in which a notebook is kept: finished prose, with the outputs of a fresh run."""

import base64
import io
import os
import shutil
import sys
from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from PIL import Image

from .._outputs import PLOTLY
from . import notebooks, prose
from .citations import Bibliography
from .notebooks import ChapterFailed
from .stamp import Stamp

_METADATA = ("scrapbook", "claim", "proof", "alt", "playground")
_FOLDS = {
    "hide-input": ["source_hidden"],
    "hide-cell": ["source_hidden", "outputs_hidden"],
    "solution": ["source_hidden", "outputs_hidden"],
}


def finished(executed: NotebookNode, folder: Path) -> NotebookNode:
    """A notebook that reads in JupyterLab as its page does, with the same cells folded."""
    notebook = prose.finish(executed, Bibliography(folder / "references.bib"))
    for cell in notebook.cells:
        for tag in notebooks.tags(cell):
            for fold in _FOLDS.get(tag, []):
                if cell.cell_type == "code" or fold == "source_hidden":
                    cell.metadata.setdefault("jupyter", {})[fold] = True
    return notebook


def stored_form(notebook: NotebookNode) -> NotebookNode:
    """Keep what nbval compares and a reader needs, in as few bytes as will serve."""
    notebook = deepcopy(notebook)
    notebook.metadata.pop("widgets", None)
    for output in notebooks.outputs(notebook):
        if "data" in output:
            output.metadata = {k: v for k, v in output.metadata.items() if k in _METADATA}
            if PLOTLY in output.data:
                output.data = {k: v for k, v in output.data.items() if k == "text/plain"}
            if "image/png" in output.data:
                output.data["image/png"] = _with_palette(output.data["image/png"])
    return notebook


def refresh(path: Path, executed: NotebookNode) -> None:
    """Store a run's results in the notebook as it is now, edits and all."""
    before = path.read_bytes()
    current = notebooks.read(path)
    if notebooks.program(current) == notebooks.program(executed):
        try:
            fresh = finished(notebooks.with_outputs(current, executed), path.parent)
        except ChapterFailed as error:
            raise ChapterFailed(f"{path.name}: {error}") from None
        Stamp.here(fresh).put_on(fresh)
        text = nbformat.writes(stored_form(fresh)) + "\n"
        if path.read_bytes() == before:
            _replace(path.resolve(), text.encode())
            return
    raise ChapterFailed(
        f"{path.name} was edited while it ran, so it is left as you saved it. Try again"
    )


def main(paths: Sequence[Path]) -> None:
    try:
        notebooks.execute_all({p: notebooks.read(p) for p in paths}, print, refresh)
    except ChapterFailed as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit("Interrupted. Each notebook is either refreshed or as it was.")


def _replace(path: Path, content: bytes) -> None:
    """Write all or nothing, and leave an unchanged file's date alone."""
    if path.read_bytes() != content:
        draft = path.with_name(f".{path.name}.{os.getpid()}")
        draft.write_bytes(content)
        shutil.copymode(path, draft)
        draft.replace(path)


def _with_palette(png: str) -> str:
    """A third of the size, and alike to the eye."""
    image = Image.open(io.BytesIO(base64.b64decode(png)))
    if image.mode == "P":
        return png
    smaller = io.BytesIO()
    image.convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(smaller, "png")
    return base64.b64encode(smaller.getvalue()).decode()
