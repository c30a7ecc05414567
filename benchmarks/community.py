"""The cost of every invasion rate of a community, against a plain loop in C.

Cost is processor time × the mean squared standard error, which does not depend on how long
a method runs. The loop serves all the invaders at once, is not charged for its burn-in, and
is told that the residents persist. The library has to find that out. The costs are left
out where there is no C compiler.
"""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.linalg import cholesky
from scipy.optimize import brentq

from lotterylib import Estimate
from lotterylib.lottery import Community, invasion_rate
from tests.lottery.plain import third_species_rate

BATCHES = 50
BATCH_YEARS = 10_000
COMMUNITIES = {
    "3": Community([0.1, 0.2, 0.3], [0, -0.05, 0.05], 0.5),
    "10": Community(0.1, np.linspace(-0.06, 0.06, 10), 1),
    "10, autocorrelation 0.5": Community(0.1, np.linspace(-0.06, 0.06, 10), 1, 0.5),
    "100": Community(0.1, np.linspace(-0.004, 0.004, 100), 1),
    "100, correlated, death rates 0.08 to 0.12": Community(
        np.linspace(0.08, 0.12, 100), 0, 0.2 + np.eye(100)
    ),
}
DEATHS = [0.1, 0.7, 0.3]
SEEDS = 50


def compiled_rates(program: Path, species: Community) -> tuple[float, Estimate]:
    """The loop's processor time, and its rates."""
    sizes = [len(species), BATCHES, BATCH_YEARS, species.autocorrelation]
    root = cholesky(species.covariance, lower=True)
    numbers = [*sizes, *species.death_rates, *species.mean, *root.ravel()]
    printed = subprocess.check_output(program, input=" ".join(map(str, numbers)), text=True)
    seconds, *rates = map(float, printed.split())
    return seconds, Estimate(np.array(rates[::2]), np.array(rates[1::2]))


def speed(program: Path, species: Community) -> str:
    start = time.process_time()
    fast = species.invasion_rates()
    fast_time = time.process_time() - start
    slow_time, slow = compiled_rates(program, species)

    fast_costs = fast_time * fast.standard_error**2
    slow_costs = slow_time * slow.standard_error**2
    scores = (fast.value - slow.value) / np.hypot(fast.standard_error, slow.standard_error)
    cells = [
        f"{fast_time:.2f} s",
        f"{np.sqrt(np.mean(fast.standard_error**2)):.0e}",
        f"{slow_costs.mean() / fast_costs.mean():.1f}",
        f"{(slow_costs / fast_costs).min():.1f}",
        f"{np.sqrt(np.mean(scores**2)):.2f}",
    ]
    return " | ".join(cells)


def speeds(compiler: str) -> None:
    print(
        "| Species | Time | Standard error | Times cheaper | For the hardest rate "
        "| Typical difference, in standard errors |\n|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        program = Path(folder) / "loop"
        source = Path(__file__).with_name("plain_community.c")
        subprocess.run([compiler, "-O3", source, "-lm", "-o", program], check=True)
        for name, species in COMMUNITIES.items():
            print(f"| {name} | {speed(program, species)} |")


def coverage(nearness: float) -> str:
    """How a third species' rate errs when one of its two residents is near exclusion."""
    edge = brentq(lambda mean: invasion_rate(DEATHS[0], mean, 1), -9, 0)
    species = Community(DEATHS, [nearness * edge, 0, 0], 0.5)
    truth = third_species_rate(species)
    rates = [species.invasion_rates(seed)[2] for seed in range(SEEDS)]
    errors = np.array([(rate.value - truth) / rate.standard_error for rate in rates])
    return f"{errors.mean():+.2f} | {(np.abs(errors) < 1.96).sum()} of {SEEDS}"


def main() -> None:
    if compiler := shutil.which("cc"):
        speeds(compiler)
    print("\n| Handicap, of the most bearable | Bias in standard errors | 95% coverage |")
    print("|---|---|---|")
    for nearness in (0.3, 0.9, 0.98, 0.999):
        print(f"| {nearness:.1%} | {coverage(nearness)} |")


if __name__ == "__main__":
    main()
