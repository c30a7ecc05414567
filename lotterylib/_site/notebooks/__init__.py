"""Reading and executing the chapters."""

import os
import time
from collections.abc import Callable, Iterator, Mapping
from copy import deepcopy
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbformat import NotebookNode

from .. import kernels

_CELL_SECONDS = 600
_KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}


class ChapterFailed(RuntimeError):
    """A notebook could not be read, or one of its cells raised."""


def read(path: Path) -> NotebookNode:
    try:
        return nbformat.read(path, as_version=4)
    except (OSError, ValueError, nbformat.ValidationError) as error:
        raise ChapterFailed(f"{path.name} cannot be read as a notebook: {error}") from None


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def outputs(notebook: NotebookNode) -> Iterator[NotebookNode]:
    return (output for cell in code_cells(notebook) for output in cell.outputs)


def tags(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def program(notebook: NotebookNode) -> list[tuple[str, list[str]]]:
    """All of a notebook that its outputs can depend on."""
    steering = {"skip-execution", "raises-exception"}
    return [(c.source, sorted(steering & {*tags(c)})) for c in code_cells(notebook)]


def with_outputs(notebook: NotebookNode, executed: NotebookNode) -> NotebookNode:
    """`notebook`, with the outputs of a run of the same `program`."""
    notebook = deepcopy(notebook)
    for cell, ran in zip(code_cells(notebook), code_cells(executed), strict=True):
        cell.outputs = ran.outputs
        cell.execution_count = ran.execution_count
    # An editor saves its own kernel's name, which no other machine has.
    notebook.metadata.kernelspec = _KERNEL
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    if "widgets" in executed.metadata:
        notebook.metadata.widgets = executed.metadata.widgets
    return notebook


def execute(notebook: NotebookNode, folder: Path) -> NotebookNode:
    """Run every cell in a new kernel that starts in `folder`; a failed cell raises."""
    running = deepcopy(notebook)
    for cell in code_cells(running):
        # A skipped cell must not keep an old verdict.
        cell.outputs = []
    with kernels.settings() as settings, kernels.manager() as kernel:
        client = NotebookClient(
            running,
            kernel,
            timeout=_CELL_SECONDS,
            record_timing=False,
            coalesce_streams=True,
            shutdown_kernel="immediate",
            resources={"metadata": {"path": str(folder)}},
        )
        client.execute(env=os.environ | settings, cleanup_kc=True)
    return with_outputs(notebook, running)


def execute_all(
    notebooks: Mapping[Path, NotebookNode],
    report: Callable[[str], None],
    finished: Callable[[Path, NotebookNode], None] | None = None,
) -> dict[Path, NotebookNode]:
    """Execute notebooks afresh, reporting each as it starts and ends."""

    def job(path: Path) -> NotebookNode:
        report(f"executing {path.name}")
        start = time.perf_counter()
        try:
            notebook = execute(notebooks[path], path.parent)
        except Exception as error:
            raise ChapterFailed(f"{path.name} failed:\n{error}") from None
        if finished:
            finished(path, notebook)
        report(f"finished {path.name} in {time.perf_counter() - start:.0f} s")
        return notebook

    # The longest first, so that no core idles at the end.
    paths = sorted(notebooks, key=lambda path: -len(str(program(notebooks[path]))))
    return dict(zip(paths, kernels.side_by_side(job, paths), strict=True))
