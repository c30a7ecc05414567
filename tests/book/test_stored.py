"""The notebooks as they are kept: finished prose, which refreshing never loses."""

import re
from itertools import groupby

import nbformat
import pytest

from lotterylib._site import links, notebooks, prose, stored
from lotterylib._site.citations import Bibliography
from lotterylib._site.stamp import Stamp
from tests.book.layout import CHAPTERS, LESSONS, NOTEBOOKS
from tests.book.small import book, chapter, claim

each_chapter = pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)


def prose_of(notebook):
    return "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")


@each_chapter
def test_a_chapter_is_stored_in_its_finished_form(path):
    notebook = notebooks.read(path)
    is_fresh = stored.stored_form(stored.finished(notebook, CHAPTERS)) == notebook
    assert is_fresh, f"{path.name} was saved by an editor or is stale: run make outputs"
    assert not re.findall(r"\{[\w:]+\}`|^:::|^```\{", prose_of(notebook), re.MULTILINE)


@each_chapter
def test_a_chapter_was_stored_by_todays_code_and_library(path):
    notebook = notebooks.read(path)
    then, now = Stamp.stored(notebook), Stamp.here(notebook)
    assert (then.code, then.library) == (now.code, now.library), "run make outputs"


@each_chapter
def test_a_chapters_links_work_in_the_clone(path):
    notebook = notebooks.read(path)
    for _, file, fragment in links.LINK.findall(prose_of(notebook)):
        if ":" in file:
            continue
        target = CHAPTERS / file if file else path
        assert target.is_file()
        if fragment and target.suffix == ".ipynb":
            assert fragment in links.targets(notebooks.read(target) if file else notebook)


@each_chapter
def test_a_chapters_cells_are_short_and_its_figures_described(path):
    cells = notebooks.read(path).cells
    for cell, after in zip(cells, cells[1:], strict=False):
        if cell.cell_type == "code":
            assert len(cell.source.splitlines()) <= 45, cell.source
            # The live reef carries its own description.
            figures = [o for o in cell.outputs if "playground" not in o.get("metadata", {})]
            if any("image/png" in output.get("data", {}) for output in figures):
                assert cell.metadata.mystnb.image.alt
                assert "caption" in notebooks.tags(after) or "solution" in notebooks.tags(
                    cell
                )


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_has_the_parts_of_one(name):
    notebook = notebooks.read(CHAPTERS / f"{name}.ipynb")
    text = prose_of(notebook)
    headings = re.findall(r"^## (.+)$", text, re.MULTILINE)
    ending = ["What to take away", "Exercises", "Problems", "Further reading", "References"]
    assert headings[-5:] == ending
    assert re.findall(r"\*\*Exercise (\d)", text) == ["1", "2", "3"]
    runs = groupby("solution" in notebooks.tags(cell) for cell in notebook.cells)
    assert sum(is_solution for is_solution, _ in runs) == 3

    code = notebooks.code_cells(notebook)
    assert all("hide-input" in notebooks.tags(cell) for cell in code)
    assert any(".then(" in cell.source for cell in code)
    numbers = re.findall(r"\\tag\{(.+?)\}", nbformat.writes(notebook))
    assert numbers == [str(n + 1) for n in range(len(numbers))]


def test_every_work_in_the_bibliography_is_cited():
    listed = re.findall(r"@\w+\{(.+),", (CHAPTERS / "references.bib").read_text("utf-8"))
    text = "".join(prose_of(notebooks.read(path)) for path in NOTEBOOKS)
    assert set(listed) == set(" ".join(re.findall(r'data-[tp]="(.+?)"', text)).split())


def test_refreshing_writes_numbers_citations_and_anchors(tmp_path):
    typed = (
        "{glue:text}`two` {cite:t}`dewi2003` ``{glue:text}`two` ``\n\n$$\nx \\tag{A.6}\n$$"
    )
    shown = "from IPython.display import Markdown\nMarkdown('*kept*')"
    path = chapter(book(tmp_path), claim(2), shown, prose=typed, kernel="conda-env-mine")
    stored.main([path])
    notebook = notebooks.read(path)
    text = prose_of(notebook)
    assert '<span data-quote="two">2.00</span>' in text and "``{glue:text}`two` ``" in text
    assert ">Dewi and Chesson (2003)</a>" in text and "The age-structured lottery" in text
    assert '<a id="eq-a-6"></a>' in text
    assert notebook.cells[2].outputs[0].data["text/markdown"] == "*kept*"
    assert notebook.metadata.kernelspec.name == "python3"
    assert stored.finished(notebook, path.parent) == notebook


def test_edits_saved_during_a_refresh_are_kept(tmp_path):
    path = chapter(tmp_path, "print(1)")
    executed = notebooks.execute(notebooks.read(path), tmp_path)
    chapter(tmp_path, "print(1)", prose="A new sentence.")
    stored.refresh(path, executed)
    assert "A new sentence." in path.read_text("utf-8")
    assert notebooks.read(path).cells[1].outputs[0].text == "1\n"

    saved = chapter(tmp_path, "print(2)").read_bytes()
    with pytest.raises(notebooks.ChapterFailed, match="edited while it ran"):
        stored.refresh(path, executed)
    assert path.read_bytes() == saved


@pytest.mark.parametrize(
    "typed, cause",
    [
        ("{cite:p}`nobody`", "cites nobody"),
        ('<span data-quote="gone">1</span>', "quotes gone"),
    ],
)
def test_a_lost_citation_or_number_is_named(tmp_path, typed, cause):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_markdown_cell(typed)])
    with pytest.raises(notebooks.ChapterFailed, match=cause):
        prose.finish(notebook, Bibliography(tmp_path / "none.bib"))


@pytest.mark.parametrize("keys", [["seen", "unseen"], ["unseen", "seen"]])
def test_an_unread_work_is_marked_beside_another_by_its_author(tmp_path, keys):
    file = tmp_path / "references.bib"
    file.write_text(
        "@book{seen, author={Sale, P.}, year={1982}}\n"
        "@book{unseen, author={Sale, P.}, year={1977}, note={Abstract only}}\n"
    )
    assert 'title="Sale: Abstract only">°' in Bibliography(file).mark(keys)
