"""The build's own behaviour, on a book of one small chapter."""

import shutil
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from lotterylib._site import command, notebooks
from tests.book.layout import CHAPTERS, NOTEBOOKS, ROOT

CLAIM = """from lotterylib.book import Claims, close, quote
quote(".2f", two=2)
Claims().reproduced("Eq. 1", "Two is two.", close({}, 2, 0.1, "one decimal"))"""


def build(folder, computed):
    shutil.copytree(CHAPTERS / "_static", folder / "chapters" / "_static")
    shutil.copy(CHAPTERS / "references.bib", folder / "chapters")
    shutil.copy(ROOT / "_config.yml", folder)
    (folder / "_toc.yml").write_text("format: jb-book\nroot: chapters/small\n")
    cells = [
        new_markdown_cell("# Small\n{glue:text}`two`"),
        new_code_cell(CLAIM.format(computed)),
    ]
    chapter = new_notebook(cells=cells, metadata=notebooks.read(NOTEBOOKS[0]).metadata)
    nbformat.write(chapter, folder / "chapters" / "small.ipynb")
    program = Path(sys.executable).with_name("jupyter-book")
    return subprocess.run([program, "build", folder, "-W"], capture_output=True, text=True)


def test_a_failed_claim_fails_the_build_and_says_why(tmp_path):
    result = build(tmp_path, 2.5)
    assert result.returncode
    assert "“Two is two.” fails: computed 2.5; expected 2; tolerance 0.1" in result.stderr


@pytest.mark.parametrize("repository", ["", "owner/name"])
def test_buttons_appear_only_when_the_address_is_known(tmp_path, monkeypatch, repository):
    monkeypatch.setenv("GITHUB_REPOSITORY", repository)
    monkeypatch.setenv("GITHUB_REF_NAME", "trunk")
    assert build(tmp_path, 2).returncode == 0
    page = (tmp_path / "_build/html/chapters/small.html").read_text(encoding="utf-8")
    assert ">2.00</span>" in page
    if repository:
        assert 'href="https://github.com/owner/name"' in page
        assert "mybinder.org/v2/gh/owner/name/trunk?urlpath=lab/tree/" in page
        assert "chapters/small.ipynb" in page
    else:
        assert "github.com" not in page and "mybinder" not in page


@pytest.mark.parametrize("target", [".", ".hidden"], ids=["a folder in use", "a file"])
def test_the_command_overwrites_nothing(tmp_path, target):
    (tmp_path / ".hidden").write_text("mine")
    with pytest.raises(SystemExit, match="not an empty folder"):
        command.main([str(tmp_path / target)])
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_command_names_a_folder_it_cannot_make(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match="cannot write to .*book"):
        command.main([str(tmp_path / "file" / "book")])


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_stored_notebook_holds_text_outputs_only(path):
    assert notebooks.stored_form(notebooks.read(path)) == notebooks.read(path)
