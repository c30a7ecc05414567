"""Serve the book on this machine, and rebuild what each save can affect."""

import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from livereload import Server
from livereload.watcher import Watcher

from .files import PINS, visible_files
from .stamp import LIBRARY

_SETTINGS = ("_config.yml", "_toc.yml", *PINS)
# A new process each time, which sees any change to the library.
REBUILD = (
    sys.executable,
    "-c",
    "import sys; from lotterylib._site.preview import build; sys.exit(build(sys.argv[1]))",
)


def build(folder: str) -> bool:
    """Update the preview's own site, and say whether that failed."""
    from jupyter_book.sphinx import build_sphinx

    book = Path(folder)
    output = book / "_build" / "preview"
    settings = {
        "external_toc_path": str(book / "_toc.yml"),
        "latex_individualpages": False,
        "lottery_cache": str(output / "runs"),
    }
    return bool(
        build_sphinx(
            book,
            output / "html",
            path_config=str(book / "_config.yml"),
            noconfig=True,
            confoverrides=settings,
        )
    )


class Saves(Watcher):
    """Calls `rebuild` once for all the files that are saved, moved in or removed together.

    LiveReload's own watcher reports one file at a time, and only if its date is new.
    """

    def __init__(self, book: Path, rebuild: Callable[[], None]) -> None:
        super().__init__()
        self._book = book
        self._rebuild = rebuild
        self._built = self._seen = self._files()
        # With no task of its own, the server would watch the working folder.
        self.watch(str(book))

    def examine(self) -> tuple[str | None, None]:
        """Polled by the server, which reloads the page if this names a file."""
        if self._changes:
            return self._changes.pop()
        before = self._seen
        self._seen = self._files()
        is_settled = self._seen == before
        if not is_settled or self._seen == self._built:
            return None, None
        self._built = self._seen
        self._rebuild()
        return "*", None

    def _files(self) -> dict[Path, tuple[int, int, int]]:
        states = {}
        with suppress(FileNotFoundError):  # a folder went while it was being listed
            files = visible_files(self._book / "chapters") + visible_files(LIBRARY)
            for file in [*files, *(self._book / name for name in _SETTINGS)]:
                # Editors keep their drafts and locks in such files.
                is_draft = file.name.startswith("#") or file.name.endswith("~")
                if file.is_file() and not is_draft:
                    status = file.stat()
                    states[file] = status.st_mtime_ns, status.st_size, status.st_ino
        return states


def serve(book: Path, port: int) -> None:
    def rebuild() -> None:
        start = time.perf_counter()
        has_failed = subprocess.run([*REBUILD, book], check=False).returncode
        outcome = "failed; the preview is as it was" if has_failed else "is done"
        print(f"The rebuild {outcome} ({time.perf_counter() - start:.1f} s).", flush=True)

    # Made before the first build, so that it sees a save during that build.
    server = Server(watcher=Saves(book, rebuild))
    rebuild()
    site = book / "_build" / "preview" / "html"
    server.serve(host="127.0.0.1", port=port, root=str(site))
