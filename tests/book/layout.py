"""Where the book's files are."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
CHAPTERS = ROOT / "chapters"
SITE = ROOT / "_build" / "html"
NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))
PAGES = sorted(path.stem for path in [*NOTEBOOKS, *CHAPTERS.glob("*.md")])
