"""Executing the chapters, and the form in which they are stored.

``python -m lotterylib._site.notebooks chapters/*.ipynb`` refreshes the stored outputs.
"""

import os
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from ..book._display import GLUE_PREFIX

_CELL_SECONDS = 600
_MOST_AT_ONCE = 4  # a kernel takes up to half a gigabyte
_TEXT = ("text/plain", "text/html", "text/latex", GLUE_PREFIX + "text/plain")


def read(path: Path) -> NotebookNode:
    return nbformat.read(path, as_version=4)


def execute(notebook: NotebookNode, folder: Path) -> NotebookNode:
    """Run every cell in a new kernel that starts in `folder`; a failed cell raises."""
    # Chapters run side by side, where BLAS threads would only compete.
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    environment.pop("MPLBACKEND", None)
    client = NotebookClient(
        notebook,
        timeout=_CELL_SECONDS,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": str(folder)}},
        extra_arguments=["--HistoryManager.hist_file=:memory:", "--log-level=ERROR"],
    )
    return client.execute(env=environment)


def side_by_side(job: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """Map a job that waits on a kernel over `items`, one kernel to a core."""
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_AT_ONCE)) as pool:
        return list(pool.map(job, items))


def execute_all(
    paths: Sequence[Path], report: Callable[[str], None]
) -> dict[Path, NotebookNode]:
    """Execute notebooks afresh, reporting each as it starts and ends."""

    def job(path: Path) -> NotebookNode:
        report(f"executing {path.name}")
        start = time.perf_counter()
        try:
            notebook = execute(read(path), path.parent)
        except Exception as error:
            raise RuntimeError(f"{path.name} failed:\n{error}") from None
        report(f"finished {path.name} in {time.perf_counter() - start:.0f} s")
        return notebook

    return dict(zip(paths, side_by_side(job, paths), strict=True))


def stored_form(notebook: NotebookNode) -> NotebookNode:
    """Keep the text outputs, which nbval compares, and drop what would clutter a diff."""
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    notebook.metadata.pop("widgets", None)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data = {kind: v for kind, v in output.data.items() if kind in _TEXT}
                output.metadata = {
                    k: v for k, v in output.metadata.items() if k == "scrapbook"
                }
    return notebook


if __name__ == "__main__":
    for path, executed in execute_all([*map(Path, sys.argv[1:])], print).items():
        nbformat.write(stored_form(executed), path)
