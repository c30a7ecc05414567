"""``lottery-book DIR``: write an editable copy of the book, and build it."""

import argparse
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path, PurePath, PureWindowsPath

from .files import visible_files

_NEEDED = ("jupyter_book", "matplotlib", "pandas", "plotly", "sympy")
_BUILD = "from jupyter_book.cli.main import main; main()"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="lottery-book",
        description="Write an editable copy of The Lottery Book, and build it.",
    )
    parser.add_argument(
        "folder",
        metavar="DIR",
        type=Path,
        help="a new or empty folder; with an option, a book",
    )
    modes = parser.add_mutually_exclusive_group()
    modes.add_argument(
        "--refresh",
        action="store_true",
        help="run DIR's notebooks, and store their outputs and the numbers in their prose",
    )
    modes.add_argument(
        "--preview",
        action="store_true",
        help="serve DIR on this machine, rebuilding on save",
    )
    parser.add_argument(
        "--port", type=int, default=8000, help="for --preview (default 8000)"
    )
    options = parser.parse_args(arguments)
    folder = options.folder.expanduser().resolve()
    if not 0 < options.port < 2**16:
        parser.error(f"--port must be from 1 to 65535; got {options.port}")
    _check_installation()
    is_book = (folder / "_toc.yml").is_file() and (folder / "chapters").is_dir()
    if (options.refresh or options.preview) and not is_book:
        sys.exit(f"lottery-book: {folder} is not a book: it needs _toc.yml and chapters")

    try:
        if options.refresh:
            _refresh(folder)
        elif options.preview:
            _preview(folder, options.port)
        else:
            _write_and_build(folder)
    except KeyboardInterrupt:
        sys.exit("lottery-book: interrupted")


def _check_installation() -> None:
    if find_spec("jupyter_book") and not version("jupyter-book").startswith("1."):
        sys.exit(
            f"lottery-book: Jupyter Book {version('jupyter-book')} is installed, and this "
            "book needs version 1. Version 2 is a different program: it runs no Sphinx "
            "extension, which is how the chapters are checked and the library documented. "
            "Install lotterylib[book] in a new virtual environment, or change this one "
            'with: pip install "jupyter-book<2". Nothing was written'
        )
    if missing := [name for name in _NEEDED if find_spec(name) is None]:
        sys.exit(
            f"lottery-book: building needs {', '.join(missing)}. Install lotterylib "
            "again with its extra, as lotterylib[book]; nothing was written"
        )


def _refresh(folder: Path) -> None:
    from . import stored

    files = visible_files(folder / "chapters")
    stored.main(sorted(file for file in files if file.suffix == ".ipynb"))


def _preview(folder: Path, port: int) -> None:
    if find_spec("livereload") is None:
        sys.exit(
            "lottery-book: --preview needs livereload, which lotterylib[book] installs"
        )
    from . import preview

    try:
        preview.serve(folder, port)
    except OSError as error:
        sys.exit(f"lottery-book: cannot serve on port {port}: {error}. Try --port")


def _write_and_build(folder: Path) -> None:
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            sys.exit(f"lottery-book: {folder} is not an empty folder; nothing was written")
        write_copy(folder)
    except OSError as error:
        sys.exit(f"lottery-book: cannot write to {folder}: {error.strerror or error}")

    print(f"Wrote the book's source to {folder}. Running every chapter...", flush=True)
    build = ["build", str(folder), "--warningiserror", "--keep-going"]
    again = f"jupyter-book build {quoted(folder)}"
    if subprocess.run([sys.executable, "-c", _BUILD, *build], check=False).returncode:
        sys.exit(f"lottery-book: the build failed. The copy is kept; retry with: {again}")
    print(f"The book is at {folder / '_build' / 'html' / 'index.html'}")
    print(f"Edit the notebooks in {folder / 'chapters'}, then run:")
    print(f"  lottery-book --refresh {quoted(folder)}")
    print(f"  {again}")


def quoted(folder: PurePath) -> str:
    """As the reader's shell takes it. Windows' command prompt knows no single quotes."""
    if isinstance(folder, PureWindowsPath):
        return f'"{folder}"'
    return shlex.quote(str(folder))


def write_copy(folder: Path) -> None:
    # A wheel carries the book beside this file. In a clone it is at the root.
    packaged = Path(__file__).parent / "source"
    source = packaged if packaged.is_dir() else Path(__file__).parents[2]
    files = [source / "_config.yml", source / "_toc.yml", *source.glob("chapters/**/*")]
    for file in files:
        relative = file.relative_to(source)
        if file.is_file() and not any(part.startswith(".") for part in relative.parts):
            (folder / relative).parent.mkdir(parents=True, exist_ok=True)
            # Contents only: an installed file may be read-only.
            shutil.copyfile(file, folder / relative)
