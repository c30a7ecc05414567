"""Checks that input is accepted on all of its stated range, and refused with a reason."""

import math

import pytest


def check_range(call, name, interval, step=1e-9):
    """`call` takes the argument's value. `interval` is written as "(0, 1]".

    Whole numbers have a `step` of 1.
    """
    low, high = map(float, interval[1:-1].split(","))
    refused = [math.nan, "1"]
    for edge, closed, inward in (
        (low, interval[0] == "[", 1),
        (high, interval[-1] == "]", -1),
    ):
        if closed:
            call(edge)
            if math.isfinite(edge):
                refused.append(edge - inward * step)
        else:
            refused.append(edge)
            if math.isfinite(edge):
                call(edge + inward * step)
    if step == 1:
        refused.append(low + 0.5)
    for value in refused:
        with pytest.raises(ValueError, match=f"{name} must be"):
            call(value)


def assert_refused(call, text, error=ValueError):
    """`call` raises `error`, with a message that holds `text` word for word."""
    with pytest.raises(error) as caught:
        call()
    assert text in str(caught.value)
