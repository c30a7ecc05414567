"""Which matrices make a life cycle, what is said of the others, and how one is shown."""

import numpy as np
import pytest

from lotterylib import Estimate
from lotterylib._shared.checks import EntryError
from lotterylib.age_structure import LifeCycle, invasion_rate
from lotterylib.age_structure._life import entries
from tests.age_structure.schedules import ONE_KIND, U, draws, random_cycle, random_stack
from tests.chance import agree

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BIRTHS = [[0, 1], [0, 0]]


@draws([random_cycle, random_stack], 10)
def test_a_bad_entry_or_column_is_named_wherever_it_is(life, rng):
    index = tuple(rng.integers(life.U.shape).tolist())
    for name, value in [("U", -0.1), ("U", 1.001), ("F", np.nan), ("F", -1)]:
        given = {"U": life.U.copy(), "F": life.F.copy()}
        given[name][index] = value
        with pytest.raises(EntryError) as raised:
            LifeCycle(**given)
        assert (raised.value.argument, raised.value.index) == (name, index)
    if life.U.shape[-1] > 1:
        U = life.U.copy()
        U[*index[:-2], :, index[-1]] = 1.021 / life.U.shape[-1]
        with pytest.raises(EntryError, match="got 1.021") as raised:
            LifeCycle(U, life.F)
        assert raised.value.index == (*index[:-2], 0, index[-1])


def with_first_column(count, total):
    """A first stage that leads evenly to `count` others, all of which breed."""
    U = np.zeros((7, 7))
    U[1 : count + 1, 0] = total / count
    return LifeCycle(U, np.outer(np.eye(7)[0], np.arange(7)))


@pytest.mark.parametrize("count, most", [(2, 1.01), (3, 1.015), (4, 1.02), (6, 1.02)])
def test_a_column_may_pass_one_by_the_rounding_of_its_entries(count, most):
    life = with_first_column(count, most)
    assert life.U[1, 0] == pytest.approx(1 / count)
    assert repr(life).endswith("; columns [0] of U scaled to 1>")
    with pytest.raises(EntryError, match=rf"column U\[:, 0\] .* stage 0 .* got {most}\."):
        with_first_column(count, most + 1e-9)


def test_a_trillionth_is_rounding_and_no_more():
    assert "scaled" not in repr(with_first_column(1, 1 + 0.9e-12))
    assert "scaled" in repr(with_first_column(2, 1 + 1.1e-12))
    with pytest.raises(EntryError, match="is a chance of survival"):
        with_first_column(1, 1 + 1.1e-12)
    assert LifeCycle([[1 - 1.1e-12]], [[1]]).lifetime == pytest.approx(
        1 / 1.1e-12, rel=1e-3
    )
    with pytest.raises(EntryError, match="ever dies"):
        LifeCycle([[1 - 0.9e-12]], [[1]])


def test_rounding_is_doubted_if_it_moves_the_generation_time_by_five_percent():
    def read(stasis):
        return LifeCycle([[stasis, 0], [1.01 - stasis, 0]], BIRTHS)

    # The time is 1 + 1 / (1 - stasis), and scaling divides the stasis by 1.01.
    assert (1 + 1 / 0.15) / read(0.85).generation_time == pytest.approx(1.0484, abs=1e-4)
    with pytest.warns(UserWarning, match=r"columns \[0\] .* from 8.143 to 7.733"):
        read(0.86)
    # As given, these two stages together gain 0.45% a year without any births.
    with pytest.warns(UserWarning, match="generation time from inf to"):
        LifeCycle([[0.51, 0.5], [0.5, 0.499]], BIRTHS)
    with pytest.warns(UserWarning, match="generation time from inf to"):
        LifeCycle(
            [[1, 0, 0], [0.01, 0, 0], [0, 0, 0.5]], [[0, 1, 0], [0, 0, 0], [0, 0, 0.1]]
        )


def test_a_life_cycle_shows_how_it_was_read():
    assert repr(LifeCycle([[0.75]], [[2]])) == (
        "<LifeCycle: 1 stage, born into [0], first breeding at age 1, lifetime 4, "
        "generation time 4>"
    )
    yearly = [[[0.5, 0.5], [0, 0]], [[0.5, 0.51], [0, 0.5]], [[0.5, 0.5], [0, 0.5]]]
    shown = repr(LifeCycle(yearly, [[0, 0], [1, 0]]))
    assert shown.startswith("<LifeCycle: 2 stages, born into [1], first breeding at age 2")
    assert shown.endswith("mean of 3 yearly matrices; columns [1] of U scaled to 1>")
    for stages, listed in (8, "[0, 1, 2, 3, 4, 5, 6, 7]"), (9, "[0, 1, …, 8] (9 in all)"):
        kernel = LifeCycle(np.zeros((stages, stages)), np.ones((stages, stages)))
        assert f"born into {listed}, first" in repr(kernel)


def test_separate_cycles_that_do_equally_well_must_have_one_generation_time():
    def two(lead, survival):
        births = [0.5 * (1 + lead), 1 - survival]
        return LifeCycle(np.diag([0.5, survival]), np.diag(births))

    assert two(1.1e-9, 0.75).generation_time == pytest.approx(2)
    with pytest.raises(ValueError, match=r"stages \[1\] .* times 4 and 2;"):
        two(0.9e-9, 0.75)
    assert two(0, 0.5 + 0.45e-9).generation_time == pytest.approx(2)
    with pytest.raises(ValueError, match="separate life cycle"):
        two(0, 0.5 + 0.55e-9)


def test_a_first_entry_that_could_be_survival_or_births_is_not_guessed():
    A = U + ONE_KIND
    with pytest.raises(ValueError, match=r"A\[0, 0\] = 0.2 .*newborns='survive'"):
        LifeCycle.from_matrix(A)
    np.testing.assert_array_equal(LifeCycle.from_matrix(A, newborns="survive").U, U)
    np.testing.assert_array_equal(LifeCycle.from_matrix(A, breeders=[1, 2]).U, U)
    assert LifeCycle.from_matrix(A, newborns="breed").F[0].tolist() == [0.2, 1, 6]
    assert LifeCycle.from_matrix(A, breeders=[0, 1, 2]).F[0].tolist() == [0.2, 1, 6]
    seeds = LifeCycle.from_matrix(
        [[0.4, 0, 9], [0.1, 0, 3], [0, 0.5, 0]], [0, 1], "survive"
    )
    assert (seeds.U[1, 0], seeds.F[1, 2]) == (0.1, 3)
    assert LifeCycle.from_matrix([[1.01]]).F[0, 0] == 1.01


@pytest.mark.parametrize("other, room", [(0.5, 0.52), (0.01, 1)])
def test_an_entry_could_be_survival_if_it_fits_its_column_in_every_year(other, room):
    fits = [[room, 2], [other, 0]]
    too_large = [[room + 1e-6, 2], [other, 0]]
    for A in (fits, [fits, fits]):
        with pytest.raises(EntryError, match=f"= {room} could be survival or births"):
            LifeCycle.from_matrix(A)
    for A in (too_large, [fits, too_large]):
        assert not LifeCycle.from_matrix(A).U[..., 0, 0].any()


def test_germination_is_not_taken_for_births_in_silence():
    A = [[0, 0, 0, 40], [0.6, 0.5, 0, 0], [0.1, 0.3, 0.2, 5], [0, 0, 0.4, 0]]
    with pytest.warns(UserWarning, match=r"A\[2, 1\] = 0.3 .* germination.*breeders="):
        LifeCycle.from_matrix(A, birth_rows=[0, 2], newborns="survive")
    life = LifeCycle.from_matrix(A, birth_rows=[0, 2], breeders=3)
    assert life.generation_time == pytest.approx(4.26709, abs=5e-6)
    assert agree(invasion_rate(life, -0.2, 1, years=100), Estimate(0.03441, 1.1e-4))


def test_a_stage_with_an_entry_too_large_for_survival_surely_breeds():
    def read(*into_first):
        years = [
            [[0, x, 0, 40], [0.6, 0.5, 0, 0], [0, 0.3, 0, 5], [0, 0, 0.4, 0]]
            for x in into_first
        ]
        return LifeCycle.from_matrix(years, birth_rows=[0, 2])

    with pytest.warns(UserWarning, match=r"A\[0, 2, 1\] = 0.3 was read as births"):
        read(0, 0.4)
    assert read(0, 3).F[0, 2, 1] == 0.3


IMMORTAL = [[0, 0], [0.5, 1]]


@pytest.mark.parametrize(
    "given, argument, index, message",
    [
        ((U + ONE_KIND, ONE_KIND), "U", (0, 2), r"^U\[0, 2\] .* got 6. Births belong in F"),
        (
            ([U, U, U * [1, 1.5, 1]], ONE_KIND),
            "U",
            (2, 0, 1),
            r"^column U\[2, :, 1\] is the survival of stage 1 .* got 1.2\.",
        ),
        ((IMMORTAL, BIRTHS), "U", (0, 1), "stage 1 .* sums to 1, as .* below 1$"),
        (([IMMORTAL] * 2, BIRTHS), "U", (0, 0, 1), "sums to 1 in every year"),
        ((IMMORTAL, np.diag([1, 0])), "U", (0, 1), "ever dies.* They never breed"),
        ((np.full((3, 3), 1 / 3), ONE_KIND), "U", (0, 2), "stage 2 .* below 1$"),
        (
            (np.eye(3) / 2, [np.zeros((3, 3)), np.outer([0, 0, 1], [1, 0, 0])]),
            "F",
            (1, 2, 0),
            r"broken: F\[1, 2, 0\] bears offspring into stage 2, .* back to stage 0 ",
        ),
        (([[0, 3], [0, 0.5]],), "A", (0, 1), "broken: .* into stage 0, .* to stage 1 "),
        (([[0, 3], [0.5, 1]],), "A", (0, 1), "nobody in stage 1"),
        (([[0, 3], [1.5, 0]],), "A", (1, 0), r"got 1.5. Births belong in birth_rows"),
        (
            ([[0, 0, 3], [0.6, 0, 0], [0.6, 0.5, 0]],),
            "A",
            (0, 0),
            r"column A\[:, 0\] outside birth_rows \[0\] is the survival",
        ),
    ],
)
def test_an_impossible_entry_is_named(given, argument, index, message):
    build = LifeCycle.from_matrix if argument == "A" else LifeCycle
    with pytest.raises(EntryError, match=message) as raised:
        build(*given)
    assert (raised.value.argument, raised.value.index) == (argument, index)
    assert f"{argument}[" not in raised.value.problem


def test_a_stage_that_nobody_reaches_may_be_immortal():
    assert LifeCycle(np.diag([0.5, 1]), np.diag([1, 0])).lifetime == pytest.approx(2)


@pytest.mark.parametrize(
    "U, F, message",
    [
        (np.ma.masked_equal(U, 0.3), ONE_KIND, r"masked.*\[1, 0\]"),
        (U, 0 * U, "no reproduction"),
        (U, BIRTHS, r"same shape.* got \(3, 3\) and \(2, 2\)"),
        ([U] * 2, BIRTHS, "same shape"),
        (BIRTHS, [U] * 2, "same shape"),
        ([U] * 2, [ONE_KIND] * 3, "same shape"),
        (U, [0, 1, 6], r"F must be a square matrix.* got shape \(3,\)"),
        (U, [[ONE_KIND]], "F must be a square matrix"),
        (U[:2], U, "U must be a square matrix"),
        (np.zeros((0, 3, 3)), U, "U must be a square matrix"),
    ],
)
def test_impossible_matrices_are_refused(U, F, message):
    with pytest.raises(ValueError, match=message):
        LifeCycle(U, F)


def test_a_matrix_may_have_a_thousand_stages():
    assert entries.square("U", np.eye(1000)).shape == (1000, 1000)
    with pytest.raises(ValueError, match="U has 1001 stages; the limit is 1000"):
        LifeCycle(np.eye(1001)[None], BIRTHS)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"birth_rows": 3}, r"birth_rows must be in \[0, 2\]"),
        ({"birth_rows": []}, "birth_rows must be one or more whole numbers"),
        ({"birth_rows": [True, False]}, "birth_rows must be row numbers"),
        ({"breeders": [1, 0.5]}, "breeders must be one or more whole numbers"),
        ({"newborns": True}, "newborns must be 'survive', 'breed' or None; got True"),
        ({"breeders": 2}, r"A\[:, 1\] outside birth_rows \[0\] of breeders \[2\] is"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        LifeCycle.from_matrix(U + ONE_KIND, **options)


@pytest.mark.parametrize("leak", [1e-30, 1e-17, 0.9e-12])
def test_a_leak_the_size_of_rounding_does_not_make_a_stage_mortal(leak):
    with pytest.raises(EntryError, match="stage 0 .* ever dies"):
        LifeCycle([[1 - leak, 0], [leak, 0.5]], BIRTHS)
    life = LifeCycle([[1 - 1e-11, 0], [1e-11, 0.5]], BIRTHS)
    assert life.lifetime == pytest.approx(1e11, rel=1e-4)
