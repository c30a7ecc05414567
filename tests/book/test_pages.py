import re

import pytest

from lotterylib._site import notebooks
from tests.book.layout import NOTEBOOKS, PAGES

SLIDERS = {"hatfield_chesson_1989": 3, "dewi_chesson_2003": 1, "revilla_2000": 1}

# The article's words, without code, which may rightly hold a backslash or a dollar sign.
PROSE = """() => {
    const article = document.querySelector("article").cloneNode(true);
    article.querySelectorAll("pre, code, script, mjx-container, .claim details, .playable")
        .forEach(node => node.remove());
    return article.textContent;
}"""


@pytest.mark.parametrize("width", [360, 1280], ids=["phone", "desktop"])
@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_sound(visit, name, width):
    page = visit(f"chapters/{name}.html", width)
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


def test_the_menu_leads_to_a_chapter_on_a_phone(visit):
    page = visit("chapters/index.html", 360)
    page.locator(".primary-toggle:visible").click()
    page.locator(".bd-links a[href='primer.html']").click(timeout=5000)
    page.wait_for_url("**/primer.html")


def test_the_contents_close_on_reaching_a_section_on_a_phone(visit):
    page = visit("chapters/index.html", 360)
    page.locator(".secondary-toggle:visible").click()
    page.locator("dialog[open] a[href='#how-far-to-trust-it']").click()
    assert not page.locator("dialog[open]").count()


def test_search_finds_a_term(visit):
    page = visit("search.html?q=barnacle")
    page.locator("#search-results a[href*='your_own_species']").first.wait_for()


@pytest.mark.parametrize("name", SLIDERS)
def test_a_slider_changes_its_figure(visit, name):
    page = visit(f"chapters/{name}.html")
    for figure in page.locator(".playable").all():
        before = picture(page, figure)
        figure.locator(".slider-rail-touch-rect").click(position={"x": 150, "y": 10})
        page.mouse.move(0, 0)
        assert changes(page, figure, before)


def test_the_nullclines_rotate(visit):
    page = visit("chapters/revilla_2000.html")
    figure = page.locator(".playable")
    camera = "figure => JSON.stringify(figure.layout.scene.camera.eye)"
    before = figure.evaluate(camera)
    figure.hover()
    box = figure.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + 100, box["y"] + 200, steps=5)
    page.mouse.up()
    page.wait_for_function(
        f"before => ({camera})(document.querySelector('.playable')) != before", arg=before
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


def test_the_front_pages_counts_add_up_to_the_scorecard(visit):
    totals = visit("chapters/index.html").locator(".numbers tr:last-child td + td")
    listed = visit("chapters/scorecard.html").locator(".claims tbody tr").count()
    assert sum(map(int, totals.all_inner_texts())) == listed > 0


def download(visit, name):
    page = visit(f"chapters/{name}.html")
    page.locator(".dropdown-download-buttons > button").hover()
    with page.expect_download() as started:
        page.locator("a.btn-download-source-button").click()
    assert started.value.suggested_filename == f"{name}.ipynb"
    return notebooks.read(started.value.path())


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_chapter_downloads_as_the_notebook_that_is_tested(visit, path):
    assert download(visit, path.stem) == notebooks.read(path)
