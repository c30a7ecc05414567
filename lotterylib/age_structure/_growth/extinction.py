"""Runs of years that leave nobody who can breed."""

import reprlib

import numpy as np

from ..._shared.checks import Array
from ..._shared.warning import warn
from .stages import Cycle

UNHEARD_OF = 1e-9  # a yearly chance


def barren_chance(life: Cycle, log_ratios: Array) -> float:
    """The chance that the coming years are barren for as long as anyone can breed."""
    return float(np.isinf(log_ratios).mean() ** life.seasons)


def warn_of_barren_years(cycles: list[Cycle], log_ratios: Array) -> None:
    """Warn if a run of the observed years would end every cycle."""
    safest = max(cycles, key=lambda cycle: cycle.seasons)
    if safest.seasons == np.inf or np.isfinite(log_ratios).all():
        return
    run = f"{safest.seasons:g} barren breeding seasons in a row"
    if safest.seasons == 1:
        run = "one barren breeding season"
    chance = barren_chance(safest, log_ratios)
    warn(
        f"nobody breeds after age {max(cycle.last_age for cycle in cycles):g}, so the "
        f"population ends with {run}, which has chance {chance:.2g}. {_outcome(chance)}. "
        "If some adults live longer, give the life an open last class (last='open')"
    )


def warn_of_fatal_matrices(cycles: list[Cycle]) -> None:
    """Warn if a run of the yearly matrices would end every cycle."""
    safest = min(cycles, key=lambda cycle: cycle.fatal_chance)
    if safest.fatal_years:
        warn(
            f"the yearly matrices {reprlib.repr(list(safest.fatal_years))} (counting from "
            "0), one after another, leave nobody who can breed. Such a run has a chance of "
            f"at least {safest.fatal_chance:.2g}. {_outcome(safest.fatal_chance)}. "
            "If their zeros come from small samples, put small positive entries in their "
            "place"
        )


def _outcome(chance: float) -> str:
    if chance > UNHEARD_OF:
        return "So the long-run rate is -inf"
    return (
        "That is so rare that the rate leaves it out, though scattered bad years can end "
        "a life with few breeding ages far sooner"
    )
