"""How the notebooks and the docstrings' examples run as tests."""

import gc
import os
from contextlib import ExitStack

import pytest

from lotterylib._site import kernels

# Thousands of tests last the whole run, so frequent collection finds little.
gc.set_threshold(100_000)


def pytest_configure(config: pytest.Config) -> None:
    """nbval's kernels get the same settings as the build's, whatever the user's are."""
    stack = ExitStack()
    config.add_cleanup(stack.close)
    os.environ.update(stack.enter_context(kernels.settings()))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """A notebook's cells share a kernel, and so a worker. Other tests go to any."""
    for item in items:
        if item.path.suffix == ".ipynb":
            item.add_marker(pytest.mark.xdist_group(item.path.stem))
