import pkgutil
import subprocess
import sys

import pytest

import lotterylib
from lotterylib import Estimate

MODELS = [
    m.name
    for m in pkgutil.iter_modules(lotterylib.__path__)
    if m.name != "book" and not m.name.startswith("_")
]


def test_models_load_neither_plotting_nor_algebra():
    code = f"import sys; from lotterylib import {', '.join(MODELS)}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "lotterylib.lottery" in loaded
    assert not {"matplotlib", "sympy", "pandas", "IPython"} & set(loaded)


def test_estimate_from_replicates():
    estimate = Estimate.from_replicates([[1, 3], [2, 2]])
    assert estimate[0] == Estimate(2, pytest.approx(1)) and estimate[1] == Estimate(2, 0)
    with pytest.raises(ValueError, match="2 or more replicates"):
        Estimate.from_replicates([1])


def test_an_estimate_formats_with_its_error():
    estimate = Estimate.from_replicates([[1, 3], [2, 2]])
    assert f"{estimate[0]:+.1f}" == "+2.0 ± 1.0"
    assert "2.0 ± 0.0" in f"{estimate:.1f}"
