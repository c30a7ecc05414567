"""The reef that runs in the page: that it is the library's model, and how it behaves."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy import stats

from lotterylib import lottery, reef
from lotterylib._outputs.playground import SETTINGS
from lotterylib._site import notebooks
from lotterylib._site import playground as site
from lotterylib.book import playground
from tests.book.layout import CHAPTERS, PHONE
from tests.book.reef_page import STATIC, displayed, write_page

DEFAULTS = {name: setting.default for name, setting in SETTINGS.items()}
# Chance exceeds this many standard errors once in 16,000 comparisons.
ERRORS = 4

TIMES = """([settings, reefs]) => Array.from({ length: reefs }, (_, replicate) => {
    const job = Reef.firstExtinction(settings, replicate, 1e6);
    for (;;) {
        const { done, value } = job.next();
        if (done) return value;
    }
})"""


def load_model(page, right="", wrong=""):
    source = "\n".join((STATIC / name).read_text("utf-8") for name in site.MODEL)
    if right:
        assert source.count(right) == 1
        source = source.replace(right, wrong)
    page.evaluate("source => { new Function(source)() }", source)
    return page


@pytest.fixture(scope="module")
def blank(browser):
    page = browser.new_page()
    yield page
    page.close()


def fish(settings):
    fecundities = [math.exp(-settings["handicap"])] + [1] * (settings["species"] - 1)
    curve = reef.power(1 - settings["bend"])
    return [
        reef.Species(settings["death_rate"], f, max_age=math.inf, stock_recruit=curve)
        for f in fecundities
    ]


def given_years_give_the_librarys_trajectory(model):
    log_ratios = np.random.default_rng(0).normal(-0.1, 1.5, 300)
    for death_rate, rare in [(0.05, 0), (0.4, 1), (1, 0)]:
        settings = DEFAULTS | {"sites": math.inf, "death_rate": death_rate, "rare": rare}
        shares = model.evaluate(
            """([settings, logRatios]) => {
                const reef = Reef.found(settings);
                return logRatios.map(x => (reef.advance([x, 0]), reef.shares[0]));
            }""",
            [settings, log_ratios.tolist()],
        )
        expected = lottery.trajectory((death_rate,) * 2, log_ratios, 0.01 if rare else 0.5)
        np.testing.assert_allclose(shares, expected[1:], rtol=1e-10)


def the_rates_shown_match_the_quadrature(model):
    grid = list(itertools.product([0.01, 0.3, 0.95, 1], [-1, 0, 0.1, 1], [0, 0.02, 1, 4]))
    rates = model.evaluate(
        """grid => grid.map(([death_rate, handicap, variance]) =>
          Reef.invasionRates({ species: 2, bend: 0, death_rate, handicap, variance }).rates
        )""",
        grid,
    )
    expected = [lottery.invasion_rate(d, [-h, h], v) for d, h, v in grid]
    # The library promises 1e-8.
    np.testing.assert_allclose(rates, expected, rtol=0, atol=1e-8)


def a_rare_species_grows_at_the_quadratures_rate(model):
    settings = DEFAULTS | {"sites": math.inf, "handicap": 0.3, "variance": 1.5}
    for autocorrelation in (0, 0.6):
        rates = model.evaluate(
            """settings => Array.from({ length: 100 }, (_, replicate) => {
                const reef = Reef.found(settings);
                const years = Reef.years(settings, replicate);
                reef.logShares = [-1000, 0];
                for (let year = 0; year < 300; year++) reef.advance(years.next().value);
                return (reef.logShares[0] + 1000) / 300;
            })""",
            settings | {"autocorrelation": autocorrelation},
        )
        expected = lottery.invasion_rate(0.2, -0.3, 1.5)
        assert abs(np.mean(rates) - expected) < ERRORS * stats.sem(rates) < expected / 4


def the_density_is_the_librarys(model):
    shares = [0.01, 0.2, 0.5, 0.93]
    for death_rate, handicap, variance in [(0.2, 0.1, 1), (0.8, 0, 0.1), (0.01, -0.2, 2)]:
        years = {"death_rate": death_rate, "handicap": handicap, "variance": variance}
        density = model.evaluate(
            "([settings, shares]) => shares.map(Reef.stationaryDensity(settings).density)",
            [DEFAULTS | years | {"sites": math.inf}, shares],
        )
        expected = lottery.stationary_distribution((death_rate,) * 2, -handicap, variance)
        np.testing.assert_allclose(density, expected.pdf(shares), rtol=1e-8)


def mean_persistence_is_the_exact_chains(model):
    for case in [
        {"sites": 20, "death_rate": 0.5},
        {"sites": 30, "death_rate": 0.3, "handicap": 0.3, "variance": 1},
        {"sites": 30, "death_rate": 0.6, "handicap": 0.2, "species": 3, "bend": 0.3},
    ]:
        settings = DEFAULTS | case
        times = model.evaluate(TIMES, [settings, 6000])
        exact = reef.exact_mean_persistence(
            fish(settings), settings["sites"], variance=settings["variance"]
        )
        assert abs(np.mean(times) - exact) < ERRORS * stats.sem(times) < 0.06 * exact


def runs_of_years_shorten_persistence_as_in_the_library(model):
    years = {"variance": 1, "autocorrelation": 0.7}
    settings = DEFAULTS | years | {"sites": 50, "species": 3}
    times = model.evaluate(TIMES, [settings, 3000])
    library = reef.persistence(fish(settings), 50, 3000, **years).mean()
    error = math.hypot(stats.sem(times), library.standard_error)
    assert abs(np.mean(times) - library.value) < ERRORS * error < 0.1 * library.value


def a_bent_infinite_reef_settles_where_a_large_one_does(model):
    settings = DEFAULTS | {"sites": math.inf, "species": 3, "handicap": 0.4, "bend": 0.5}
    share = model.evaluate(
        """settings => {
            const run = new Reef.Run(settings);
            while (run.year < 300) run.advance();
            return run.reef.shares[0];
        }""",
        settings,
    )
    run = reef.history(fish(settings), 10_000, 300)
    # A share of 10,000 sites wanders by about 0.005, and its mean over 200 years by less.
    assert share == pytest.approx(run.adults[100:, 0, 0].mean() / 10_000, abs=0.005)


CHECKS = [
    given_years_give_the_librarys_trajectory,
    the_rates_shown_match_the_quadrature,
    a_rare_species_grows_at_the_quadratures_rate,
    the_density_is_the_librarys,
    mean_persistence_is_the_exact_chains,
    runs_of_years_shorten_persistence_as_in_the_library,
    a_bent_infinite_reef_settles_where_a_large_one_does,
]
FAULTS = {
    "survivors and deaths swapped": (
        "Math.log1p(-deathRate) + log",
        "Math.log(deathRate) + log",
        given_years_give_the_librarys_trajectory,
    ),
    "the handicap given to both": (
        "[-handicap, handicap]",
        "[-handicap, -handicap]",
        the_rates_shown_match_the_quadrature,
    ),
    "each species given the whole variance": (
        "settings.variance / 2",
        "settings.variance",
        a_rare_species_grows_at_the_quadratures_rate,
    ),
    "a factor of two lost from the density": (
        "(2 * mean) / variance",
        "mean / variance",
        the_density_is_the_librarys,
    ),
    "extinct at one adult": (
        "count <= EXTINCT",
        "count < EXTINCT",
        mean_persistence_is_the_exact_chains,
    ),
    "autocorrelation ignored": (
        "kept = settings.autocorrelation",
        "kept = 0",
        runs_of_years_shorten_persistence_as_in_the_library,
    ),
    "no bend on an infinite reef": (
        "(1 - bend) * log",
        "log",
        a_bent_infinite_reef_settles_where_a_large_one_does,
    ),
}


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.__name__)
def test_it_is_the_same_model(blank, check):
    check(load_model(blank))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_planted_fault_is_caught(blank, fault):
    right, wrong, check = FAULTS[fault]
    model = load_model(blank, right, wrong)
    with pytest.raises(AssertionError):
        check(model)


@pytest.mark.parametrize(("n", "chance"), [(10_000, 0.2), (10_000, 3e-4), (7, 0.9)])
def test_deaths_are_binomial_on_a_reef_of_any_size(blank, n, chance):
    draws = load_model(blank).evaluate(
        """([n, chance]) => {
            const random = new Reef.Random(1, "fish");
            const counts = {};
            for (let i = 0; i < 20000; i++) {
                const draw = random.binomial(n, chance);
                counts[draw] = (counts[draw] ?? 0) + 1;
            }
            return counts;
        }""",
        [n, chance],
    )
    values = np.arange(n + 1)
    found = np.cumsum([draws.get(str(value), 0) for value in values]) / 20_000
    gap = np.abs(found - stats.binom.cdf(values, n, chance)).max()
    assert gap < stats.kstwo.isf(1e-4, 20_000)


@pytest.mark.parametrize(
    ("change", "has_rates", "reason"),
    [
        ({"species": 3}, False, "two species"),
        ({"bend": 0.1}, False, "straight"),
        ({"bend": -0.1}, False, "straight"),
        ({"sites": 10_000}, True, "infinite reef"),
        ({"autocorrelation": 0.5}, True, "autocorrelation"),
        ({"variance": 0}, True, "years that vary"),
        ({"handicap": 0.6}, True, "both invasion rates"),
        ({"death_rate": 1}, True, "both invasion rates"),
    ],
)
def test_theory_is_given_only_where_it_applies(blank, change, has_rates, reason):
    rates, density = load_model(blank).evaluate(
        "settings => [Reef.invasionRates(settings), Reef.stationaryDensity(settings)]",
        DEFAULTS | {"sites": math.inf, "variance": 1} | change,
    )
    assert list(rates) == ["rates" if has_rates else "reason"]
    assert reason in density["reason"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"varience": 1}, "settings must be names from"),
        ({"controls": "sites"}, "controls must be names from"),
        ({"show": ["density"]}, "show must be names from"),
        ({"sites": 10_001}, r"sites must be in \[20, 10000\]"),
        ({"species": 2.5}, "species must be a whole number"),
        ({"rare": 3}, r"rare must be in \[0, 2\]"),
    ],
)
def test_an_authors_mistake_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        playground(alt="A reef.", **arguments)


def test_a_notebook_gets_a_picture_and_a_link():
    picture, link = displayed(["bend"], sites=math.inf, bend=0.25).outputs
    assert picture.data["image/png"].startswith("iVBOR")
    assert re.search(r"html\?sites=infinite&.*&bend=0.25&", link.data["text/markdown"])


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    """The whole playground as its page has it, and under it a reef as a lesson has one."""
    notebook = notebooks.read(CHAPTERS / "playground.ipynb")
    whole = next(cell for cell in notebook.cells if cell.cell_type == "code")
    lesson = displayed(["bend"], alt='"><b id="alt">', sites=70, species=3)
    return write_page(tmp_path_factory.mktemp("reef") / "playground.html", whole, lesson)


@pytest.fixture(scope="module")
def tab(browser):
    """One tab for all, offline, for a reader who asks for reduced motion."""
    page = browser.new_page(offline=True, reduced_motion="reduce")
    page.clock.install()
    yield page
    page.close()


@pytest.fixture
def open_reef(tab, address):
    errors = []

    def note(error):
        errors.append(error)

    def open_with(query=""):
        tab.goto("about:blank")
        tab.goto(address + query)
        return tab.locator(".reef").first

    tab.on("pageerror", note)
    yield open_with
    tab.remove_listener("pageerror", note)
    assert not errors


def press(holder, name):
    holder.get_by_role("button", name=name).first.press("Enter")


def year(holder):
    return int(re.sub(r"\D", "", holder.locator(".reef-year").inner_text()))


def wait_for_year(holder, least):
    holder.page.wait_for_function("least => Reef.players[0].run.year >= least", arg=least)


def test_the_keyboard_sets_and_runs_it_and_the_address_repeats_the_run(open_reef, tab):
    holder = open_reef("?sites=900&speed=200")
    holder.get_by_role("slider", name="Death rate").press("ArrowLeft")
    assert "d = 0.15" in holder.inner_text()
    press(holder, "New seed")
    press(holder, "One year")
    press(holder, "Make rare: species 2")
    assert "death_rate=0.15" in tab.url and "made_rare=1-2" in tab.url
    assert all(f"{name}=" in tab.url for name in SETTINGS)

    after_50_years = """() => {
        const { run, view } = Reef.players[0];
        while (run.year < 50) view.sites.follow(run.advance());
        return [run.recent, [...view.sites.owners]];
    }"""
    shares, owners = tab.evaluate(after_50_years)
    assert shares[1][1] == 0.01
    assert np.mean(owners) == pytest.approx(shares[-1][1])
    open_reef("?" + tab.url.split("?")[1])
    assert tab.evaluate(after_50_years) == [shares, owners]


def test_going_back_to_an_earlier_address_restores_its_settings(open_reef, tab):
    holder = open_reef("?sites=900")
    tab.evaluate("location.hash = 'elsewhere'")
    holder.get_by_role("slider", name="Sites").press("Home")
    tab.go_back()
    holder.get_by_text("N = 900").wait_for()


def test_a_bad_address_is_reported_as_text(open_reef):
    bad = "sites=1e9&variance=<img src=x>&bend=&species=2.5&seed=1&seed=2&rare=3"
    holder = open_reef(f"?{bad}&made_rare=5-9&<i>x</i>=1&constructor=1&handicap=0.123")
    alert = holder.get_by_role("alert")
    for name in ("sites", "variance", "bend", "species", "rare", "made_rare"):
        assert f" {name} must" in alert.inner_text()
    assert "“seed” is given more than once" in alert.inner_text()
    assert "“<i>x</i>” is not a setting" in alert.inner_text()
    assert not alert.locator("*").count()
    assert "N = 400" in holder.inner_text() and "μ = −0.123" in holder.inner_text()


def test_a_lessons_reef_has_only_its_controls_and_ignores_the_address(open_reef, tab):
    open_reef("?sites=900")
    lesson = tab.locator(".reef").last
    names = lesson.get_by_role("slider").evaluate_all("all => all.map(input => input.name)")
    assert names == ["speed", "bend"]
    assert not tab.locator("#alt").count()
    lesson.get_by_role("slider", name="Bend").press("End")
    assert tab.url.endswith("?sites=900")
    link = lesson.get_by_role("link").get_attribute("href")
    assert "sites=70&" in link and "bend=1&" in link


def test_it_waits_to_be_started_and_rests_out_of_view(open_reef, tab):
    holder = open_reef("?sites=infinite&speed=100")
    tab.clock.run_for(500)
    assert year(holder) == 0
    press(holder, "Play")
    wait_for_year(holder, 3)
    tab.evaluate("scrollTo(0, document.body.scrollHeight)")
    tab.wait_for_function("Reef.players[0].frameRequest === null")
    rested = year(holder)
    tab.clock.run_for(500)
    assert year(holder) == rested
    tab.evaluate("scrollTo(0, 0)")
    wait_for_year(holder, rested + 1)


def test_a_slow_year_tells_the_draw_and_a_run_pauses_at_an_extinction(open_reef, tab):
    holder = open_reef("?sites=50&handicap=0.5&variance=0&speed=1000")
    story = holder.locator(".reef-story p")
    press(holder, "One year")
    assert year(holder) == 0 and "win" not in story.inner_text()
    tab.clock.run_for(5000)
    told = re.search(r"(\d+) adults die.*ρ = 0.61.*win (\d+) and (\d+)", story.inner_text())
    died, *won = map(int, told.groups())
    assert died == sum(won) and year(holder) == 1
    press(holder, "Play")
    story.get_by_text("counts as extinct").wait_for()
    assert f"In year {year(holder)}, species 1 " in story.inner_text()
    assert holder.get_by_role("button", name="Play").is_visible()


def test_200_reefs_give_their_mean_only_if_all_ended(open_reef, tab):
    holder = open_reef("?sites=36&variance=0")
    press(holder, "Run 200 reefs")
    note = holder.get_by_text("Half had lost").inner_text()
    times = tab.evaluate("Reef.players[0].panels.extinctions.times")
    assert len(times) == 200
    assert f"by year {np.sort(times)[99]}:" in note
    assert f"The mean is {np.mean(times):.3g} years" in note

    # In place of the model: the first reef outlasts the limit, and the rest end in year 5.
    tab.evaluate("""() => {
        Reef.firstExtinction = function* (_, replicate) { return replicate ? 5 : Infinity };
    }""")
    press(holder, "Run 200 reefs")
    note = holder.get_by_text("the mean is unknown").inner_text()
    assert "by year 5, but 1 of the 200 kept" in note


def test_the_page_answers_while_200_reefs_run_and_a_change_ends_them(open_reef, tab):
    holder = open_reef("?sites=10000&bend=0.5")
    done = "Reef.players[0].panels.extinctions.times.length"
    press(holder, "Run 200 reefs")
    tab.wait_for_function(done)
    assert tab.evaluate(done) < 200
    holder.get_by_role("slider", name="Sites").press("End")
    tab.clock.run_for(100)
    assert tab.evaluate(done) == 0
    assert holder.get_by_role("button", name="Run 200 reefs").is_disabled()


def test_the_ends_of_every_slider_draw_something_sound(open_reef, tab):
    open_reef()
    unsound = tab.evaluate("""() => {
        const player = Reef.players[0];
        const random = new Reef.Random(1, "sites");
        const unsound = [];
        for (let i = 0; i < 20; i++) {
            for (const { name, stops } of player.sliders) {
                player.settings[name] = stops.at(-random.below(2));
            }
            player.settings.rare = Math.min(player.settings.rare, player.settings.species);
            player.settings.log_scale = i % 2;
            player.restart();
            while (player.run.year < 30) player.view.sites.follow(player.run.advance());
            player.makeRare(random.below(player.settings.species));
            const total = Reef.sum(player.run.reef.shares);
            const isBroken = /NaN|Infinity|undefined/.test(player.node.innerHTML);
            if (isBroken || !(Math.abs(total - 1) < 1e-9)) unsound.push(player.link.href);
        }
        return unsound;
    }""")
    assert not unsound


def test_the_sites_follow_the_theme_and_paper_gets_the_still(open_reef, tab):
    holder = open_reef()
    picture = "document.querySelector('.reef-sites').toDataURL()"
    light = tab.evaluate(picture)
    tab.evaluate("document.documentElement.dataset.theme = 'dark'")
    assert tab.evaluate(picture) != light
    assert not holder.locator("img").is_visible()
    tab.emulate_media(media="print")
    shown = [holder.locator(part).is_visible() for part in ("img", "p a", ".reef-live")]
    tab.emulate_media(media="screen")
    assert shown == [True, True, False]


def test_each_experiments_link_gives_the_outcome_that_the_page_states(open_reef, tab):
    cells = notebooks.read(CHAPTERS / "playground.ipynb").cells
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    links = re.findall(r'href="(\?[^"#]+)#live-reef"', prose)
    outcomes = re.findall(r'data-quote="\w+">([^<]+)<', prose)
    assert links
    open_reef()
    for link, outcome in zip(links, outcomes, strict=True):
        asked = tab.evaluate(
            """query => {
                const { page, settings } = Reef.players[0];
                return Reef.readAddress(query, page.limits, settings);
            }""",
            link,
        )
        assert not asked["problems"]
        settings = asked["settings"]
        stated = float(outcome.replace(",", "").replace("−", "-"))
        if settings["sites"] == math.inf:
            rates = tab.evaluate("settings => Reef.invasionRates(settings).rates", settings)
            assert round(rates[0], 3) == stated
        else:
            times = tab.evaluate(TIMES, [settings, 200])
            assert abs(np.mean(times) - stated) < ERRORS * stats.sem(times), link


def test_the_built_page_fits_a_phone_and_only_a_reef_loads_its_scripts(visit):
    page = visit("chapters/playground.html?species=6&rare=1", PHONE)
    overflowing = """() => [...document.querySelectorAll(".reef-live :not(svg *)")]
        .filter(part => part.getBoundingClientRect().right > innerWidth).length"""
    assert page.locator(".reef-live").is_visible() and not page.evaluate(overflowing)
    link = page.get_by_role("link", name="Link to this run").get_attribute("href")
    assert link.startswith(page.url.split("?")[0] + "?sites=400&species=6&")
    front = page.request.get(link.replace("playground.html", "index.html"))
    assert front.ok and "reef-model.js" not in front.text()
