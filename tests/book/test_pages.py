import io
import re
import unicodedata

import pytest
from pypdf import PdfReader

from lotterylib._outputs import PLOTLY
from lotterylib._site import notebooks
from tests.book.layout import (
    DESKTOP,
    LESSONS,
    NOTEBOOKS,
    PAGES,
    PHONE,
    REPRODUCTIONS,
    SCREEN,
    SITE,
)

CHAPTERS = [path.stem for path in NOTEBOOKS]
SLIDERS = {
    path.stem: count
    for path in NOTEBOOKS
    if (count := path.read_text("utf-8").count("Run the notebook to play with this figure"))
}

# The article's words, without code, which may rightly hold a backslash or a dollar sign.
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, mjx-container, .claim details, .playable")
        .forEach(node => node.remove());
    return article.textContent;
}"""


DEAD_ANCHORS = """() => [...document.querySelectorAll("article a[href^='#']")]
    .map(link => decodeURIComponent(link.hash.slice(1)))
    .filter(id => id && !document.getElementById(id))"""
CUT_OFF = """() => [...document.querySelectorAll("article div.math")]
    .filter(box => box.scrollWidth > box.clientWidth + 2).map(box => box.textContent)"""
TOO_WIDE = """() =>
    [...document.querySelectorAll("article :is(mjx-math, table, .main-svg)")]
    .filter(box => box.getBoundingClientRect().right > innerWidth + 2)"""
# The opening words of the evidence and the solutions, which are folded on the screen.
FOLDED_WORDS = """() => [...document.querySelectorAll(".claim li, details.solution > p")]
    .map(node => node.firstChild.nodeValue?.match(/^[A-Za-z ]{12,30}/)?.[0])
    .filter(Boolean)"""


# What a reader meets with the folds shut. A formula is no word.
WORDS = """() => {
    const hidden = document.createElement("style");
    hidden.textContent = "mjx-container, .playable, .reef {display:none!important}";
    document.head.append(hidden);
    const words = document.querySelector("article").innerText.match(/\\S*\\w\\S*/g).length;
    hidden.remove();
    return words;
}"""
MOST_WORDS = dict.fromkeys(LESSONS, 2500) | dict.fromkeys(REPRODUCTIONS, 6000)


@pytest.mark.parametrize("name", PAGES)
def test_a_page_on_a_phone_a_desktop_and_paper(visit, name):
    """One visit serves every check, since typesetting a page is most of the time."""
    page = visit(f"chapters/{name}.html", PHONE)
    check_soundness(page, name, PHONE)
    if name in SLIDERS:
        # A slider's figure takes its height from the screen that it was loaded on.
        page = visit(f"chapters/{name}.html", DESKTOP)
    else:
        widen(page)
    check_soundness(page, name, DESKTOP)
    assert not page.evaluate(CUT_OFF)
    if name in CHAPTERS:
        picture = page.locator("article :is(img, canvas):visible").first.bounding_box()
        assert picture["y"] + picture["height"] < 2 * SCREEN
        check_download(page, name)
        check_sliders(page)
        if name == "revilla_2000":
            check_nullclines_rotate(page)
        if name in MOST_WORDS:
            assert page.evaluate(WORDS) <= MOST_WORDS[name]
        check_printing(page, name)


def widen(page):
    page.set_viewport_size({"width": DESKTOP, "height": SCREEN})
    # The theme's sidebars slide into place.
    page.evaluate("document.getAnimations().forEach(animation => animation.finish())")


def check_soundness(page, name, width):
    assert page.locator("article h1").count() == 1
    for fault, selector in {
        "untypeset mathematics": ".math:not(:has(mjx-container))",
        "broken mathematics": "mjx-merror, mjx-container [style*='color: red']",
        "stderr output": ".output.stderr, .output.traceback",
        "missing alt text": "img:not([alt]), img[alt=''], img[alt$='.png']",
        "undrawn slider figure": ".playable:not(:has(.slider-container)), .no-webgl",
    }.items():
        assert not page.locator(selector).count(), fault
    assert not re.findall(r".{0,30}(?:\\[a-z(\[]|\$|\{glue|\{cite).*", page.evaluate(PROSE))
    assert page.evaluate("[...document.images].every(image => image.naturalWidth)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    # The theme clips what overflows, so a page can be too wide without scrolling.
    assert page.locator("article").evaluate("a => a.scrollWidth - a.clientWidth") <= 1
    assert page.locator(".playable").count() == SLIDERS.get(name, 0)
    assert page.evaluate("'Plotly' in window") == (name in SLIDERS)
    assert not page.evaluate(DEAD_ANCHORS)
    assert not page.locator(".tag_hide-input + .tag_hide-input").count(), "stacked folds"


def test_each_model_has_something_to_play_with():
    assert {"dewi_chesson_2003", "revilla_2000", "germination_niches"} <= set(SLIDERS)
    for name in ("primer", "lesson_reef", "lesson_variable_years", "sale_1982"):
        assert "This is a still picture" in NOTEBOOKS[CHAPTERS.index(name)].read_text(
            "utf-8"
        )


def test_hidden_code_stays_hidden_on_the_next_page_without_a_server(site, browser):
    page = browser.new_page()
    page.goto((SITE / "chapters" / "primer.html").as_uri())
    page.get_by_role("button", name="Hide code").click()
    page.locator("a.right-next").click()
    page.get_by_role("button", name="Show code").wait_for()
    assert not page.locator("details.hide:visible").count()
    page.close()


def test_the_front_page_has_a_door_for_each_reader_in_its_first_screen(visit):
    page = visit("chapters/index.html")
    for door in ("primer", "teaching", "corrections", "your_own_species", "playground"):
        link = page.locator(f"article a[href='{door}.html']").first
        assert link.bounding_box()["y"] < SCREEN, door


def test_hiding_the_code_leaves_the_argument_and_the_cell_to_try(visit):
    page = visit("chapters/primer.html")
    page.get_by_role("button", name="Hide code").click()
    assert page.locator(".cell_input:visible").count() == 1
    assert page.locator("#try-it .cell_input:visible").count() == 1
    figures = page.locator("article img:not(.reef-still img)")
    assert page.locator("article img:visible").count() == figures.count()


def test_one_fold_holds_a_claims_evidence_and_its_code(visit):
    claim = visit("chapters/primer.html").locator("#claim-1")
    assert "tolerance" not in claim.inner_text()
    claim.locator("summary").click()
    assert (
        "standard error" in claim.inner_text() and "claims.reproduced" in claim.inner_text()
    )


def test_another_sites_mathjax_settings_are_ignored_and_kept(visit):
    page = visit("chapters/primer.html")
    saved = '{"renderer":"SVG","explorer":true}'
    page.evaluate("saved => localStorage['MathJax-Menu-Settings'] = saved", saved)
    page.reload()
    page.locator("mjx-container[jax='CHTML']").first.wait_for()
    assert page.evaluate("localStorage['MathJax-Menu-Settings']") == saved


def check_printing(page, name):
    """A chapter prints with its folds open, and with its sliders."""
    wanted = page.evaluate(FOLDED_WORDS)
    labels = page.locator(".playable .slider-label").evaluate_all(
        "all => all.filter(e => !e.closest('.slider-labels')).map(e => e.textContent)"
    )
    pdf = PdfReader(io.BytesIO(page.pdf(format="A4")))
    printed = letters("".join(sheet.extract_text() for sheet in pdf.pages))
    assert wanted and len(labels) == SLIDERS.get(name, 0)
    assert [text for text in [*wanted, *labels] if letters(text) not in printed] == []
    assert not page.locator("details.solution[open], details.claim[open]").count()

    # A4, less the browser's margins.
    page.set_viewport_size({"width": 718, "height": SCREEN})
    page.emulate_media(media="print")
    page.wait_for_function(f"!({TOO_WIDE})().length")


def letters(text):
    return re.sub("[^a-z]", "", unicodedata.normalize("NFKD", text).lower())


def test_the_menu_leads_to_a_chapter_on_a_phone(visit):
    page = visit("chapters/index.html", PHONE)
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-links a[href='primer.html']").click(timeout=5000)
    page.wait_for_url("**/primer.html")


def test_the_contents_close_on_reaching_a_section_on_a_phone(visit):
    page = visit("chapters/index.html", PHONE)
    page.locator(".secondary-toggle:visible").click()
    page.locator("dialog[open] a[href='#how-far-to-trust-it']").click()
    assert not page.locator("dialog[open]").count()


def test_search_finds_a_term(visit):
    page = visit("search.html?q=tortoise")
    page.locator("#search-results a[href*='your_own_species']").first.wait_for()


def check_sliders(page):
    """Each slider labels its ticks, and changes its figure."""
    for figure in page.locator(".playable").all():
        ticks = figure.locator(".slider-labels .slider-label")
        assert ticks.count() > 1 and ticks.first.bounding_box()["height"] > 8
        before = picture(page, figure)
        rail = figure.locator(".slider-rail-touch-rect")
        at_start = figure.evaluate("figure => !figure.layout.sliders[0].active")
        rail.click(
            position={"x": rail.bounding_box()["width"] - 5 if at_start else 5, "y": 10}
        )
        page.mouse.move(0, 0)
        assert changes(page, figure, before)


def check_nullclines_rotate(page):
    figure = page.locator(".playable:has(.gl-container canvas)").first
    camera = "figure => JSON.stringify(figure.layout.scene.camera.eye)"
    before = figure.evaluate(camera)
    figure.hover()
    box = figure.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 100, box["y"] + 200, steps=5)
    page.mouse.up()
    page.wait_for_function(
        f"([figure, before]) => ({camera})(figure) != before",
        arg=[figure.element_handle(), before],
    )


def picture(page, figure):
    """The figure without its slider, whose handle moves whether or not it works."""
    figure.evaluate("node => node.scrollIntoView({block: 'center', behavior: 'instant'})")
    page.wait_for_timeout(500)
    box = figure.bounding_box()
    return page.screenshot(clip={**box, "height": box["height"] - 110})


def changes(page, figure, before):
    return any(picture(page, figure) != before for _ in range(10))


@pytest.mark.parametrize("name", ["scorecard", "corrections"])
def test_every_listed_claim_links_to_its_evidence(visit, name):
    page = visit(f"chapters/{name}.html")
    links = page.locator(".claims a").evaluate_all("all => all.map(a => a.href)")
    targets = {link.split("#")[0] for link in links}
    pages = {target: page.request.get(target).text() for target in targets}
    assert links
    for target, anchor in (link.split("#") for link in links):
        assert f'id="{anchor}"' in pages[target]


def test_the_front_page_has_one_picture(visit):
    assert visit("chapters/index.html").locator("article img").count() == 1


def test_the_front_pages_counts_add_up_to_the_scorecard(visit):
    last_row = visit("chapters/index.html").locator(".numbers tr:last-child td + td")
    totals = last_row.all_inner_texts()
    listed = visit("chapters/scorecard.html").locator(".claims tbody tr").count()
    assert sum(map(int, totals)) == listed > 0


def download(page, name):
    page.locator(".dropdown-download-buttons > button").hover()
    with page.expect_download() as started:
        page.locator("a.btn-download-source-button").click()
    assert started.value.suggested_filename == f"{name}.ipynb"
    return notebooks.read(started.value.path())


def check_download(page, name):
    """A chapter downloads executed, with its figures."""
    got = download(page, name)
    tested = notebooks.read(NOTEBOOKS[CHAPTERS.index(name)])
    got.cells = [cell for cell in got.cells if cell.id != "install"]
    assert notebooks.program(got) == notebooks.program(tested)
    shown = [output.data for output in notebooks.outputs(got) if "data" in output]
    assert any("image/png" in data for data in shown)
    # Colab shows the HTML.
    sliders = [data["text/html"] for data in shown if PLOTLY in data]
    assert sum("Plotly.newPlot" in html for html in sliders) == SLIDERS.get(name, 0)
    assert not any("{glue" in cell.source or "{cite" in cell.source for cell in got.cells)
