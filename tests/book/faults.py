"""Plant scientific faults, and show that the chapters' claims catch them: ``make faults``.

Each fault goes alone into a scratch copy of the library. The chapter then runs with no
stored outputs to compare and no tests, and must stop with a `ClaimError`.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from nbclient.exceptions import CellExecutionError
from nbformat.v4 import new_code_cell

from lotterylib._site import notebooks
from tests.book.layout import CHAPTERS, ROOT


class Fault(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str


# fmt: off
FAULTS = {
    "hatfield_chesson_1989": [
        Fault("the variance used as a standard deviation", "lottery/_invasion.py",
              "sd = np.sqrt(variance)", "sd = variance"),
        Fault("σ² for 2σ² in the density", "lottery/_stationary.py",
              "gamma = 2 * edge / variance", "gamma = edge / variance"),
        Fault("the sign of θ₂ flipped", "lottery/_stationary.py",
              "theta2 - mean", "-theta2 - mean"),
        Fault("births not scaled by deaths", "lottery/_dynamics.py",
              "np.log(freed1) - np.log(freed2)", "np.log(x) - np.log(y)"),
        Fault("simulated years half as variable", "lottery/_dynamics.py",
              "np.sqrt(variance)", "np.sqrt(variance / 2)"),
    ],
    "dewi_chesson_2003": [
        Fault("ages counted from 0", "age_structure/_life_history.py",
              "np.arange(1.0, classes + 1)", "np.arange(0.0, classes)"),
        Fault("the sign of Δf flipped", "age_structure/_life_history.py",
              "self.generation_time - mean_age", "mean_age - self.generation_time"),
        Fault("the oldest class dies out", "age_structure/_projection.py",
              "out[-1] += survival[-1] * population[-1]", "pass"),
        Fault("Euler–Lotka ages off by one", "age_structure/_renewal.py",
              "self.log_maternity - rate * ages", "self.log_maternity - rate * (ages + 1)"),
        Fault("σ² for 2σ² in the invasion rate", "age_structure/_invasion.py",
              "growth_rate(life, m, v, years", "growth_rate(life, m, v / 2, years"),
        Fault("σ² for 2σ² in the age structure's wobble", "age_structure/_projection.py",
              "sd = np.sqrt(variance)", "sd = np.sqrt(variance / 2)"),
    ],
    "revilla_2000": [
        Fault("breeding never fatal", "stage_structure/_models.py",
              "-self.mu * self.b_m", "0"),
        Fault("maturation and birth swapped", "stage_structure/_models.py",
              "self.f], [self.m,", "self.m], [self.f,"),
        Fault("a sign flipped in the Jacobian", "stage_structure/_system.py",
              "/ K) - self._appetite @ response", "/ K) + self._appetite @ response"),
        Fault("adults feed with the juveniles' constant", "stage_structure/_system.py",
              "q / (self.R_m + R)", "q / (self.R_n + R)"),
        Fault("a sign flipped in the Hopf condition", "stage_structure/_system.py",
              "c1 * c2 - c3", "c1 * c2 + c3"),
    ],
    "sale_1982": [
        Fault("the age limit off by one", "reef/_species.py",
              "math.floor(limit + 1e-9)", "math.floor(limit + 1e-9) - 1"),
        Fault("the death rate used as a hazard", "reef/_simulation.py",
              "-np.log1p(-np.array(", "(np.array("),
        Fault("fecundity ignored among colonists", "reef/_species.py",
              "return table * founding_chances(species)[:, None]", "return table"),
        Fault("maturity a year late", "reef/_simulation.py",
              "(fish.maturity for", "(fish.maturity + bool(fish.maturity) for"),
        Fault("2σ² for σ² between species", "reef/_simulation.py",
              '"[0, 1000]") / 2)', '"[0, 1000]"))'),
        Fault("extinction at one adult, not two", "reef/_species.py",
              "EXTINCT = 2", "EXTINCT = 1"),
    ],
    "seed_bank_2015": [
        Fault("germinated seeds also stay dormant", "seed_bank/_plants.py",
              "(1 - np.exp(log_germination))", "np.ones_like(log_germination)"),
        Fault("the competition matrix transposed", "seed_bank/_plants.py",
              "self.competition.T", "self.competition"),
        Fault("the sign of the storage effect flipped", "seed_bank/_approximation.py",
              "storage = -(s * chi)", "storage = (s * chi)"),
        Fault("ΔN added", "seed_bank/_approximation.py",
              "variance - nonlinearity + storage", "variance + nonlinearity + storage"),
        Fault("E not drawn apart from C", "storage_effect.py",
              "lead(E_apart, C)", "lead(E, C)"),
    ],
    "synthesis": [
        Fault("σ² for 2σ² in the exact chain", "reef/_chain.py",
              "sd = np.sqrt(variance)", "sd = np.sqrt(variance / 2)"),
    ],
    "your_own_species": [
        Fault("fecundity read from the wrong age", "age_structure/_life_table.py",
              ", 0), births", ", 0), np.append(births[1:], 0)"),
    ],
}
# fmt: on

# The kernel starts in the scratch folder, so the copy there shadows the installed library.
GUARD = """import pathlib, lotterylib
assert pathlib.Path(lotterylib.__file__).parents[1].samefile(".")"""


def planted(fault):
    source = (ROOT / "lotterylib" / fault.file).read_text(encoding="utf-8")
    if source.count(fault.right) != 1:
        raise ValueError(f"{fault.file} must hold {fault.right!r} exactly once")
    return source.replace(fault.right, fault.wrong)


def is_caught(case):
    chapter, fault = case
    notebook = notebooks.read(CHAPTERS / f"{chapter}.ipynb")
    notebook.cells.insert(0, new_code_cell(GUARD))
    with tempfile.TemporaryDirectory() as scratch:
        library = shutil.copytree(ROOT / "lotterylib", Path(scratch, "lotterylib"))
        (library / fault.file).write_text(planted(fault), encoding="utf-8")
        try:
            notebooks.execute(notebook, Path(scratch))
            caught, reason = False, "every claim held"
        except CellExecutionError as error:
            caught, reason = error.ename == "ClaimError", f"{error.ename}: {error.evalue}"
    verdict = "caught" if caught else "SURVIVED"
    print(f"{verdict}: {chapter}, {fault.name}\n    {reason[:200]}", flush=True)
    return caught


if __name__ == "__main__":
    cases = [(name, fault) for name in sys.argv[1:] or FAULTS for fault in FAULTS[name]]
    outcomes = notebooks.side_by_side(is_caught, cases)
    print(f"The claims caught {sum(outcomes)} of {len(outcomes)} faults.")
    sys.exit(not all(outcomes))
