"""A book of a page or two, on which to try the build."""

import atexit
import multiprocessing
import os
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import nbformat
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from tests.book.layout import CHAPTERS, ROOT

BUILD = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
# Imports are half of a small build, so on Linux each is forked from a process that has
# made them. That process has not imported our extension.
PROCESSES = multiprocessing.get_context(
    "forkserver" if sys.platform == "linux" else "spawn"
)
PROCESSES.set_forkserver_preload(
    [
        "jupyter_book.cli.main",
        "jupyter_book.sphinx",
        "myst_nb.sphinx_ext",
        "sphinxcontrib.bibtex",
        "sphinx_book_theme",
        "scipy.special",
    ]
)


def claim(computed):
    return f"""from lotterylib.book import Claims, close, quote
quote(".2f", two=2)
Claims().reproduced("Eq. 1", "Two is two.", close({computed}, 2, 0.1, "one decimal"))"""


def book(folder, *entries):
    """A front page, and the `entries` of the contents, such as "file: chapters/one"."""
    shutil.copytree(CHAPTERS / "_static", folder / "chapters" / "_static")
    shutil.copy(CHAPTERS / "references.bib", folder / "chapters")
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "chapters" / "index.md").write_text("# Front\n```{verdict-counts}\n```\n")
    listed = "".join(f"- {entry}\n" for entry in entries or ["file: chapters/one"])
    (folder / "_toc.yml").write_text(
        f"format: jb-book\nroot: chapters/index\nchapters:\n{listed}"
    )
    return folder


def chapter(folder, *code, name="one", prose="", kernel="python3"):
    cells = [new_markdown_cell(f"# {name}\n\n{prose}"), *map(new_code_cell, code)]
    metadata = {"kernelspec": {"name": kernel, "display_name": kernel}}
    path = folder / "chapters" / f"{name}.ipynb"
    path.parent.mkdir(exist_ok=True)
    nbformat.write(new_notebook(cells=cells, metadata=metadata), path)
    return path


def build(folder, *options, **environment):
    """`jupyter-book build`, in a process of its own."""
    arguments = ["build", str(folder), "-W", "--keep-going", *options]
    return run(_build, arguments, **environment)


def run(job, *arguments, **environment):
    """Call `job` in a new process, and return its exit code and all that it printed."""
    with TemporaryDirectory() as folder:
        logs = [Path(folder, "stdout"), Path(folder, "stderr")]
        process = PROCESSES.Process(
            target=_logged, args=(job, arguments, os.environ | environment, logs)
        )
        process.start()
        process.join()
        printed = [log.read_text("utf-8") for log in logs]
    return subprocess.CompletedProcess(arguments, process.exitcode, *printed)


def _logged(job, arguments, environment, logs):
    os.environ.update(environment)
    for stream, log in zip([sys.stdout, sys.stderr], logs, strict=True):
        with log.open("w") as file:
            os.dup2(file.fileno(), stream.fileno())
        stream.reconfigure(encoding="utf-8")
    try:
        sys.exit(job(*arguments))
    finally:
        atexit._run_exitfuncs()  # which a forked process would skip


def _build(arguments):
    from jupyter_book.cli.main import main

    main(arguments)


def page(folder, name="one"):
    return (folder / f"_build/html/chapters/{name}.html").read_text(encoding="utf-8")
