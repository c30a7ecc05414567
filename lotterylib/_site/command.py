"""``lottery-book DIR``: write an editable copy of the book, and build it."""

import argparse
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path

_NEEDED = ("jupyter_book", "matplotlib", "pandas", "plotly", "sympy")
_BUILD = "from jupyter_book.cli.main import main; main()"


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        prog="lottery-book",
        description="Write an editable copy of The Lottery Book, and build it.",
    )
    parser.add_argument("folder", metavar="DIR", type=Path, help="a new or empty folder")
    folder = parser.parse_args(arguments).folder.expanduser().resolve()

    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            sys.exit(f"lottery-book: {folder} is not an empty folder; nothing was written")
        if missing := [name for name in _NEEDED if find_spec(name) is None]:
            sys.exit(
                f"lottery-book: building needs {', '.join(missing)}. Install lotterylib "
                "again with its extra, as lotterylib[book]; nothing was written"
            )
        write_copy(folder)
    except OSError as error:
        sys.exit(f"lottery-book: cannot write to {folder}: {error.strerror or error}")

    print(f"Wrote the book's source to {folder}. Running every chapter...", flush=True)
    build = ["build", str(folder), "--warningiserror", "--keep-going"]
    again = f"jupyter-book build {shlex.quote(str(folder))}"
    if subprocess.run([sys.executable, "-c", _BUILD, *build], check=False).returncode:
        sys.exit(f"lottery-book: the build failed. The copy is kept; retry with: {again}")
    print(f"The book is at {folder / '_build' / 'html' / 'index.html'}")
    print(f"Edit the notebooks in {folder / 'chapters'}, then run: {again}")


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
