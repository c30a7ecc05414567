"""The files of a book's folder, and whether they have changed."""

import hashlib
from pathlib import Path

PINS = ("requirements.txt", "pyproject.toml")


def visible_files(folder: Path) -> list[Path]:
    files = []
    for entry in folder.iterdir():
        if not entry.name.startswith((".", "_build", "__pycache__")):
            files += visible_files(entry) if entry.is_dir() else [entry]
    return files


def content(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""
