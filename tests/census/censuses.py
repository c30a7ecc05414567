"""What the tests of the census share."""

import re
import warnings
from collections import namedtuple
from types import SimpleNamespace
from unittest import mock

import numpy as np

from lotterylib import census
from lotterylib.census import _fit
from lotterylib.census._posterior import Posterior

Call = namedtuple("Call", "name arguments result")


def unsampled(*arguments, **options):
    """`census.fit` with its sampler left out, and all that the sampler is given."""
    blanks = ["rates", "low", "high", "mean", "covariance", "autocorrelation", "log_ratios"]
    infer = mock.Mock(return_value=(dict.fromkeys(blanks), []))
    with (
        mock.patch.object(_fit, "infer", infer),
        warnings.catch_warnings(record=True) as met,
    ):
        warnings.simplefilter("always")
        study = census.fit(*arguments, **options)
    assert [str(each.message) for each in met] == list(study.warnings)
    counts, evidence, *settings = infer.call_args.args
    return SimpleNamespace(
        **vars(study),
        counts=counts,
        evidence=evidence,
        settings=settings,
        said=" ".join(study.warnings + study.notes),
    )


def changed(table, where, value):
    table = np.array(table, dtype=float)
    table[where] = value
    return table


def steady_reef(years):
    """Adults, and recruits that exactly replace their dead at rates of 0.2 and 0.3."""
    return np.tile([250.0, 160], (years, 1)), np.tile([50.0, 48], (years, 1))


def numbers_in(words):
    return re.findall(r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?%?(?<!,)", words)


def random_posterior(species, draws, rng, dependence=0):
    """Unrelated communities, one to a draw."""
    return Posterior(
        mean=rng.normal(0, 0.3, (draws, species)),
        root=rng.normal(0, 0.5, (draws, species, species - 1)),
        autocorrelation=rng.uniform(-0.9, 0.9, draws),
        log_ratios=rng.normal(size=(5, species)),
        mixed=True,
        dependence=dependence,
    )


class Recorder:
    """A random generator that keeps its calls. A keyword fixes one method's results."""

    def __init__(self, seed, **fixed):
        self.generator = np.random.default_rng(seed)
        self.fixed = fixed
        self.calls = []

    def __getattr__(self, name):
        if name.startswith("_"):  # as when it is copied
            raise AttributeError(name)
        method = getattr(self.generator, name)

        def draw(*arguments):
            result = method(*arguments)
            if name in self.fixed:
                result[...] = self.fixed[name]
            self.calls.append(Call(name, arguments, result.copy()))
            return result

        return draw
