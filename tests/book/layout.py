"""Where the book's files are, and the screens on which its pages are checked."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
CHAPTERS = ROOT / "chapters"
SITE = ROOT / "_build" / "html"
NOTEBOOKS = sorted(CHAPTERS.glob("*.ipynb"))
LESSONS = sorted(path.stem for path in CHAPTERS.glob("lesson_*.ipynb"))
# Each is named for its source and year.
REPRODUCTIONS = sorted(path.stem for path in CHAPTERS.glob("*_[12]???.ipynb"))
PAGES = sorted(path.stem for path in [*NOTEBOOKS, *CHAPTERS.glob("*.md")])

# In pixels: two widths, and the height of both.
PHONE = 360
DESKTOP = 1280
SCREEN = 900
