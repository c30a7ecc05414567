"""What importing the library loads."""

import pkgutil
import subprocess
import sys

import lotterylib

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
