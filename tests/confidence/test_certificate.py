"""A saved interval is checked again without any search, and a changed one is refused or true."""

import copy
import json
import math
import pickle
import random
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import sympy

import refquad as rq

U, X = (0, 1), sympy.Symbol("x")
RELEASED = Path(__file__).with_name("certificate_v1.json")
CALLS = {
    "with a law": ("exp(x)", [(2, -1)], {"n": 40, "s": 3}),
    "ellipses": ("cos(9 u v)", [U, U], {"n": 60, "s": 4, "variables": "u, v"}),
    "a region": ("x y < 1", [(0, "pi"), ("x", 4)], {"n": 150, "s": 1}),
    "adapted": ("abs(x - 1/3) + sqrt(x)", [(1, 0)], {"tol": 1e-6, "adapt": True}),
    "complex vector": ("[exp(I x), sin(x)/x]", [U], {"n": 300, "s": 2}),
    "sympy": (sympy.Piecewise((X, X < 0.3), (sympy.sec(X), True)), [U], {"n": 300, "s": 2}),
    "mesh": ("exp(x y)", rq.MeshSCV(2, [(0, 0), (2, 0), (0, 1)], [(0, 1, 2)], m=2), {}),
    "own shifts": ("exp(x)", rq.SCV(2, 1, 3, nodes=["1/7", 1], shift="cells"), {}),
}


@cache
def result_of(name):
    f, bounds, options = CALLS[name]
    return rq.integrate(f, bounds, certify=True, rng=1, **options)


def saved(name, folder):
    result_of(name).save(folder / "interval.json")
    return json.loads((folder / "interval.json").read_text())


def verified(document, folder):
    (folder / "changed.json").write_text(json.dumps(document))
    return rq.verify(folder / "changed.json")


@pytest.mark.parametrize("name", CALLS)
def test_a_saved_interval_is_verified_and_no_narrower_one(name, tmp_path):
    document = saved(name, tmp_path)
    low, high = document["ends"][0][0]
    report = rq.verify(tmp_path / "interval.json")
    assert report
    assert f"{[low, high]}" in report.claim
    assert low == np.ravel(result_of(name).interval[0])[0].real
    document["ends"][0][0] = [low, math.nextafter(high, low)]
    assert "certifies only" in verified(document, tmp_path).reason


def test_the_first_version_of_the_format_stays_readable():
    assert "Verified: the integral of 'exp(x)' over ('2', '-1')" in str(rq.verify(RELEASED))


def test_a_result_can_be_saved_after_a_journey(tmp_path):
    pickle.loads(pickle.dumps(result_of("mesh"))).save(tmp_path / "far.json")
    assert json.loads((tmp_path / "far.json").read_text()) == saved("mesh", tmp_path)


def test_an_estimated_result_has_no_certificate(tmp_path):
    with pytest.raises(rq.RefquadError, match="only a result of certify=True"):
        rq.integrate("x", [U], 100).save(tmp_path / "none.json")
    assert not list(tmp_path.iterdir())


def _places(data):
    for key, item in data.items() if isinstance(data, dict) else enumerate(data[:3]):
        yield data, key
        if isinstance(item, dict | list):
            yield from _places(item)


JUNK = [None, True, -1, 0, 2, 10**7, 10**30, 0.5, -1e300, math.nan, "", "1/0", "7/5", "I", [], {}]


@pytest.mark.parametrize("name", ["with a law", "ellipses", "adapted", "mesh", "own shifts"])
def test_any_one_change_is_refused_or_leaves_a_valid_proof(name, tmp_path):
    """Nothing but a RefquadError may come of it. Changes to the claim itself must be refused."""
    document, choose = saved(name, tmp_path), random.Random(name)
    for _ in range(40):
        changed = copy.deepcopy(document)
        holder, key = choose.choice(list(_places(changed)))
        holder[key] = choose.choice(JUNK)
        with suppress(rq.RefquadError):
            if verified(changed, tmp_path):
                assert changed["integral"] == document["integral"]


def test_bounds_that_can_be_read_only_once():
    low, high = rq.integrate("x y", zip([0, 0], [1, 2], strict=True), 50, certify=True).interval
    assert low <= 1 <= high


def test_a_picked_key_can_miss_and_the_claim_says_so(tmp_path):
    """Both samples of this seed lie above 0.97 in their cells."""
    result = rq.integrate("exp(x)", rq.Stratified(1, 2), certify=True, rng=3)
    result.save(tmp_path / "missed.json")
    assert result.interval[0] > math.e - 1
    condition = "if the key was drawn at random after the integral and the plan were fixed"
    assert condition in rq.verify(tmp_path / "missed.json").claim


@pytest.mark.parametrize("delta", ["0.0100000049", f"1/{10**400}"], ids=["long", "tiny"])
def test_the_claim_does_not_round_delta_away(delta, tmp_path):
    rq.integrate("x", [U], 20, certify=True, delta=delta, rng=0).save(tmp_path / "interval.json")
    assert f"probability 1 - {delta}," in rq.verify(tmp_path / "interval.json").claim
