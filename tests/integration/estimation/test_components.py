"""The components of a vector integrand are looked into together, and each is judged as if alone."""

import re

import numpy as np
import pytest

import refquad as rq

pytestmark = pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")

# Features at both ends of the line too, where one component's cells adjoin the next one's.
FEATURES = [
    lambda t, u: np.exp(t) + (t < u),
    lambda t, u: abs(t - u),
    lambda t, u: 1e6 * np.log(abs(t - u)),
    lambda t, u: abs(t - u) ** -0.8,
    lambda t, u: 2 + u * t,
    lambda t, u: 30 * np.exp(t) + 1 / (1 + ((t - u) / 1e-4) ** 2),
    lambda t, u: 1e-6 * np.sqrt(abs(t - u)),
]
PARTS = [(f, u) for u in (0, 0.013, 0.37, 0.5, 0.991, 1) for f in FEATURES]
RULES = [
    rq.SCV(8, 1, 62, nodes="leja"),
    rq.SCV(4, 1, 300, nodes="leja"),
    rq.SCV(3, 1, 2000, shift=True),  # several groups of components
    rq.SCV(3, 1, 8, nodes="leja", samples=40),
    rq.SCV(3, 2, 9, nodes="leja"),
    rq.Stratified(1, 500),
]


def in_doubt(note):
    """The components that a note suspects, of which it lists the first six."""
    listed, more = re.findall(r"f\[(\d+)\]", note or ""), re.findall(r"and (\d+) more", note or "")
    return set(map(int, listed)), len(listed) + sum(map(int, more))


@pytest.mark.parametrize("unit", [1, 1 - 2j])
@pytest.mark.parametrize("rule", RULES, ids=repr)
def test_each_component_has_the_interval_and_the_doubt_that_it_has_alone(rule, unit):
    parts = [lambda x, f=f, u=u: unit * f(x.prod(axis=0), u) for f, u in PARTS]
    together = rq.integrate(lambda x: [f(x) for f in parts], rule, rng=1, vectorized=True)
    alone = [rq.integrate(f, rule, rng=1, vectorized=True) for f in parts]
    np.testing.assert_allclose(
        together.interval, np.transpose([result.interval for result in alone]), rtol=1e-12
    )
    doubted = {k for k, result in enumerate(alone) if result.note}
    listed, count = in_doubt(together.note)
    assert listed <= doubted
    assert 0 < count == len(doubted) < len(parts)
