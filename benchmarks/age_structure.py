"""The cost of an invasion rate with ages or stages, and the honesty of its error.

Cost is CPU time × squared standard error, which does not depend on how long a method runs.
The baselines are a plain NumPy loop, the same in C, and version 1.0 of the library. The
last two are left out where there is no C compiler or no Git history.
"""

import importlib
import shutil
import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import TypeVar

import numpy as np

from lotterylib import Estimate
from lotterylib.age_structure import (
    LifeCycle,
    LifeHistory,
    invasion_rate,
    observed_rate,
)
from lotterylib.age_structure._growth import gain
from tests.age_structure.plain import matrices, matrix_invasion_rate
from tests.age_structure.schedules import (
    FROM_AGE_4,
    NEARLY_SEMELPAROUS,
    SCHEDULES,
    TRIANGULAR,
    TWO_KINDS,
    U,
    two_step,
)

from .timing import timed

Result = TypeVar("Result")

MEAN = -0.2
VARIANCE = 1.0  # the paper's σ² = 0.5
MORTALITY = {
    "Type I": two_step(0.02, 9),
    "Mild I": two_step(0.08, 9),
    "Type II": [1 / 9],
    "Type III": two_step(0.18, 13),
    "Steep III": two_step(0.21, 13),
}
FECUNDITY = {"flat": [1], "triangular": TRIANGULAR} | {
    f"rising, {start} to {end}": np.interp(np.arange(1, 16), [start, end], [0, 1])
    for start, end in [(1, 2), (1, 7), (5, 6), (5, 11), (7, 13)]
}
# One year is barren, and no adult dies in it.
YEARLY = LifeCycle.from_matrix(np.array([[[0, 0], [0.5, 1]], [[0, 2], [0.3, 0.5]]]))
FIRST_VERSION = "d8d9931"


def cpu(job: Callable[[], Result], repeats: int = 3) -> tuple[float, Result]:
    """The least CPU time of several runs, each paying for its set-up, and the result."""

    def afresh() -> Result:
        gain.lognormal_gain.cache_clear()
        return job()

    return timed(afresh, repeats)


def cost(job: Callable[[], Estimate], repeats: int = 3) -> float:
    seconds, estimate = cpu(job, repeats)
    return float(seconds * estimate.standard_error**2)


def rough(ratio: float) -> str:
    return f"{float(f'{ratio:.2g}'):,.{int(ratio < 10)}f}"


def heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def times_cheaper(life: LifeHistory, phi: float = 0, batches: int = 100) -> float:
    ours = cost(partial(invasion_rate, life, MEAN, VARIANCE, 0, phi))
    plain = partial(matrix_invasion_rate, life, MEAN, VARIANCE, batches, 0, phi)
    return cost(plain, 1) / ours if ours else np.inf


def against_numpy() -> None:
    heading("Life", "Times cheaper than a NumPy loop")
    ratios = [
        times_cheaper(LifeHistory(deaths, births), batches=30)
        for deaths in MORTALITY.values()
        for births in FECUNDITY.values()
    ]
    simulated = [ratio for ratio in ratios if ratio < np.inf]
    print(
        f"| {len(simulated)} of Dewi and Chesson's | at least {rough(min(simulated))}; "
        f"median {rough(float(np.median(simulated)))} |"
    )
    for phi in (-0.5, 0, 0.5, 0.9):
        ratio = times_cheaper(FROM_AGE_4, phi)
        print(f"| Breeds from age 4, autocorrelation {phi} | {rough(ratio)} |")
    print(f"| Nearly semelparous | {rough(times_cheaper(NEARLY_SEMELPAROUS))} |")


def worst_case(folder: Path, first: ModuleType | None) -> None:
    life = NEARLY_SEMELPAROUS
    heading("Nearly semelparous, against", "600 years", "6,000 years")
    lengths = (600, 6000)
    ours = [cost(partial(invasion_rate, life, MEAN, VARIANCE, years=n)) for n in lengths]
    if compiler := shutil.which("cc"):
        source = Path(__file__).with_name("plain_loop.c")
        subprocess.run([compiler, "-O3", source, "-lm", "-o", folder / "loop"], check=True)
        schedules = [*(1 - life.death_rates), *life.fecundity / life.lifetime]
        arguments = [str(each) for each in (folder / "loop", MEAN, VARIANCE, *schedules)]
        printed = subprocess.check_output(arguments)
        seconds, rate, error = map(float, printed.split())
        ratios = " | ".join(rough(seconds * error**2 / each) for each in ours)
        print(f"| A compiled loop, which finds {rate:.4f} ± {error:.4f} | {ratios} |")
    if first:
        run = partial(first_rate, first, life, MEAN, VARIANCE)
        theirs = [cost(partial(run, years=n)) for n in lengths]
        print(f"| Version 1.0 | {' | '.join(map(rough, np.divide(theirs, ours)))} |")


def grids(first: ModuleType | None) -> None:
    heading(
        "20 × 20 grid, tolerance 1e-4",
        "Time",
        "Version 1.0, at its 600 years",
        "Its worst error",
        "Times faster",
        "With its years set to give 1e-4",
    )
    grid = np.linspace(-0.5, 0, 20), np.linspace(0.1, 2, 20)[:, None]
    lives = {
        "Breeds from age 4": FROM_AGE_4,
        "Steep type III, early peak": SCHEDULES["steep type III, early peak"],
        "Nearly semelparous": NEARLY_SEMELPAROUS,
    }
    for name, life in lives.items():
        ours = cpu(partial(invasion_rate, life, *grid, tolerance=1e-4), 1)[0]
        comparison = " | | | |"
        if first:
            theirs, rates = cpu(partial(first_rate, first, life, *grid), 1)
            set_up = cpu(partial(first_rate, first, life, *grid, years=1), 1)[0]
            # It has one length of run for a whole grid, which its worst entry must set.
            worst = rates.standard_error.max()
            suited = set_up + (theirs - set_up) * (worst / 1e-4) ** 2
            # A run that misses the tolerance is no rival.
            as_it_comes = rough(theirs / ours) if worst <= 1e-4 else "–"
            comparison = (
                f"{theirs:.1f} s | {worst:.0e} | {as_it_comes} | {rough(suited / ours)} |"
            )
        print(f"| {name} | {ours:.2f} s | {comparison}")


def sizes() -> None:
    heading("Age classes", "As a life history", "As a matrix")
    for classes in (15, 50, 200):
        rising = np.linspace(0.5, 1.5, classes)
        history = LifeHistory(rising / 9, rising)
        times = [
            f"{cpu(partial(invasion_rate, life, MEAN, VARIANCE), 1)[0]:.3f} s"
            for life in (history, LifeCycle(*matrices(history)))
        ]
        print(f"| {classes} | {' | '.join(times)} |")


def memory() -> None:
    heading("Years, at autocorrelation 0.5", "Peak memory")
    for years in (200, 2000, 20_000):
        tracemalloc.start()
        invasion_rate(FROM_AGE_4, MEAN, VARIANCE, autocorrelation=0.5, years=years)
        print(f"| {years:,} | {tracemalloc.get_traced_memory()[1] / 1e6:.2f} MB |")
        tracemalloc.stop()


def coverage(seeds: int = 300) -> None:
    heading(f"With a tolerance, {seeds} seeds", "95% intervals that cover", "Bias / error")
    lognormal = partial(invasion_rate, mean=MEAN, variance=VARIANCE)
    late = partial(lognormal, FROM_AGE_4)
    cases: list[tuple[str, Callable[..., Estimate], float]] = [
        ("Breeds from age 4", late, 2.5e-5),
        ("The same, autocorrelation 0.5", partial(late, autocorrelation=0.5), 1e-4),
        ("The same, autocorrelation 0.9", partial(late, autocorrelation=0.9), 1e-4),
        (
            "The same, observed years",
            partial(observed_rate, FROM_AGE_4, [-np.inf, -1, 0, 0, 2]),
            1e-4,
        ),
        ("Three stages", partial(lognormal, LifeCycle(U, TWO_KINDS)), 1e-4),
        ("One matrix a year", partial(lognormal, YEARLY), 1e-4),
        ("Nearly semelparous", partial(lognormal, NEARLY_SEMELPAROUS), 5e-4),
    ]
    for name, rate, tolerance in cases:
        truth = rate(seed=seeds, years=20_000).value
        runs = [rate(seed=seed, tolerance=tolerance) for seed in range(seeds)]
        misses, errors = np.transpose([(r.value - truth, r.standard_error) for r in runs])
        print(
            f"| {name} | {np.mean(abs(misses) < 1.96 * errors):.0%} "
            f"| {misses.mean() / errors.mean():+.2f} |"
        )


def first_version(folder: Path) -> ModuleType | None:
    command = ["git", "archive", "-o", str(folder / "first.zip"), "--prefix=first/"]
    if not shutil.which("git"):
        return None
    if subprocess.run([*command, f"{FIRST_VERSION}:lotterylib"], check=False).returncode:
        return None
    sys.path.append(str(folder / "first.zip"))
    return importlib.import_module("first.age_structure")


def first_rate(
    first: ModuleType, life: LifeHistory, *environment: object, years: int = 600
) -> Estimate:
    first._estimator._gain.cache_clear()
    same = first.LifeHistory(life.death_rates, life.fecundity)
    return first.invasion_rate(same, *environment, years=years)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        first = first_version(Path(folder))
        against_numpy()
        worst_case(Path(folder), first)
        grids(first)
    sizes()
    memory()
    coverage()


if __name__ == "__main__":
    main()
