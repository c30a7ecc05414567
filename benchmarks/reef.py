"""Site-years per second on the reef, against a plain site-by-site loop."""

import tracemalloc
from functools import partial

from lotterylib import reef
from tests.reef.plain import site_by_site

from .timing import timed

COMMUNITIES = {
    "Three alike, d = 0.25": [reef.Species(0.25)] * 3,
    "Three alike, d = 0.1": [reef.Species(0.1)] * 3,
    "Mature at 2, d = 0.25": [reef.Species(0.25, maturity=2)] * 3,
}
LASTING = [reef.Species(0.25, stock_recruit=reef.constant())] * 3


def plain_years(species: list[reef.Species]) -> int:
    return sum(site_by_site(species, 100, 10_000, seed) for seed in range(100))


def main() -> None:
    print("| Community | Library | Plain loop | Times faster |\n|---|---|---|---|")
    for name, species in COMMUNITIES.items():
        fast_time, runs = timed(partial(reef.persistence, species, replicates=4000))
        slow_time, years = timed(partial(plain_years, species))
        fast = runs.years.sum() * 100 / fast_time
        slow = years * 100 / slow_time
        print(
            f"| {name} | {fast / 1e6:.0f} million | {slow / 1e6:.1f} million | "
            f"{fast / slow:.0f} |"
        )

    print("\n| Sites | Years | Time per site-year | Peak memory |\n|---|---|---|---|")
    for sites, years in [(100, 100), (100, 10_000), (1000, 100), (10_000, 100)]:
        job = partial(reef.persistence, LASTING, sites, replicates=200, max_years=years)
        seconds, runs = timed(job)
        tracemalloc.start()
        job()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        print(
            f"| {sites:,} | {years:,} | {1e9 * seconds / sites / runs.years.sum():.1f} "
            f"ns | {peak / 1e6:.1f} MB |"
        )


if __name__ == "__main__":
    main()
