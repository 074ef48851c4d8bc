"""A certificate that was changed is rejected, or is still true."""

import json
import random
from contextlib import suppress
from pathlib import Path

import pytest
from flint import acb, fmpq

import refquad as rq
from refquad.kernel import steps
from refquad.kernel.balls import precision
from refquad.kernel.functions import ranges
from refquad.kernel.regions import StatedIntegral, pieces_of
from refquad.kernel.tails import range_to_ends
from refquad.search.integral import planner

U = (0, 1)
SAMPLES = {
    "peak": ("1/(0.01 + x^2)", [(-1, 1)], "20 atan(10)"),
    "kink and corner": ("abs(x - 1/2) + 1/sqrt(x + y)", [U, U], "1/4 + 8 (sqrt(2) - 1)/3"),
    "tail and logarithm": ("exp(-x) log(y)", [(0, "inf"), U], "-1"),
    "split": ("1/sqrt(abs(x - 1))", [(0, "pi")], "2 + 2 sqrt(pi - 1)"),
}


@pytest.fixture
def verified(tmp_path):
    def verdict(document):
        (tmp_path / "changed.json").write_text(json.dumps(document))
        return rq.verify(tmp_path / "changed.json")

    return verdict


@pytest.fixture
def saved(tmp_path):
    def document(name="peak"):
        rq.true_integral(*SAMPLES[name][:2], digits=6).save(tmp_path / "saved.json")
        return json.loads((tmp_path / "saved.json").read_text())

    return document


def changes_of(value):
    """The value with any one thing changed, dropped or doubled."""
    if isinstance(value, list):
        for i, entry in enumerate(value):
            for changed in ([], [entry, entry], *([x] for x in changes_of(entry))):
                yield [*value[:i], *changed, *value[i + 1 :]]
    elif isinstance(value, bool):
        yield not value
    elif isinstance(value, int):
        yield from (value + 1, value // 2, -1)
    elif value[0].isdigit():
        yield from ("1/3", "1", f"{value}0", "64")


@pytest.mark.parametrize("name", SAMPLES)
def test_no_change_of_a_plan_proves_a_false_claim(name, saved, verified):
    """The claim is moved just off the integral, so that any plan which passes is unsound."""
    document = saved(name)
    assert verified(document)
    low, high = map(float, document["claim"]["real"])
    for claim in ([high, high + 1], [low - 1, low]):
        document["claim"]["real"] = [f"{end:.15f}" for end in claim]
        for plan in document["plans"]:
            original = plan["steps"]
            changes = list(changes_of(original))
            for plan["steps"] in random.Random(0).sample(changes, min(60, len(changes))):
                with suppress(rq.RefquadError):
                    assert not verified(document)
            plan["steps"] = original


@pytest.mark.parametrize(
    "change",
    [
        {"formula": "1/(0.0101 + x^2)"},
        {"bounds": [["-1", "1.001"]]},
        {"bounds": [["1", "-1"]]},
        {"claim": {"real": ["29.42255348607469", "29.4225534860747"], "imag": None}},
        {"claim": {"real": ["29", "30"], "imag": ["1", "2"]}},
        {"plans": [{"bits": 64, "steps": [["gauss", [99], ["2"], [0]]]}]},
        {"plans": [{"bits": 64, "steps": [["range", []]]}] * 2},
    ],
    ids=str,
)
def test_another_integral_a_narrower_claim_or_a_larger_ellipse_is_rejected(change, saved, verified):
    report = verified(saved() | change)
    assert (bool(report), report.passed, report.reason is None) == (False, False, False)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "later refquad"),
        ({"digits": 50}, "missing or unknown"),
        ({"formula": "__import__('os')"}, "formula"),
        ({"formula": "[x, x]"}, "component"),
        ({"bounds": []}, "no domain"),
        ({"bounds": [["0", "x"]]}, "earlier"),
        ({"claim": {"real": [29, 30], "imag": None}}, "a number"),
        ({"claim": {"real": ["0", "1e9999999"], "imag": None}}, "limit"),
        ({"plans": [{"bits": 10**9, "steps": []}]}, "limit"),
        ({"plans": [{"bits": 64, "steps": [["gauss", [10**8], ["2"], [0]]]}]}, "limit"),
        ({"plans": [{"bits": 64, "steps": [["gauss", [9], ["2"], [10**8]]]}]}, "limit"),
        ({"plans": [{"bits": 64, "steps": [["cut", 0, "1/0"]]}]}, "not a number"),
        ({"plans": [{"bits": 64, "steps": [["guess"]]}]}, "a step"),
    ],
    ids=str,
)
def test_a_malformed_or_huge_certificate_is_refused(change, message, saved, verified):
    with pytest.raises(rq.RefquadError, match=message):
        verified(saved() | change)


@pytest.mark.parametrize(
    "text", ["", "[" * 10**5, "[1]", '{"format": 1, "format": 2}', "{}"], ids=len
)
def test_a_file_that_is_no_certificate_is_refused(text, tmp_path):
    (tmp_path / "other.json").write_text(text)
    with pytest.raises(rq.RefquadError, match="certificate"):
        rq.verify(tmp_path / "other.json")


def test_a_certificate_of_version_1_verifies_without_the_search(monkeypatch):
    monkeypatch.delattr(planner.Planner, "__init__")
    report = rq.verify(Path(__file__).with_name("certificate-1.json"))
    assert report, report.reason


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.filterwarnings("ignore::refquad.RefquadWarning")
def test_a_search_that_proposes_nonsense_gives_no_false_answer(seed, monkeypatch):
    rng, honest = random.Random(seed), planner.Planner.plan

    def garbled(step):
        if isinstance(step, steps.Gauss):
            counts = tuple(rng.randint(1, n) for n in step.counts)
            return steps.Gauss(
                counts, tuple(x * rng.randint(1, 3) for x in step.rhos), step.halvings
            )
        return (
            steps.Cut(step.axis, fmpq(rng.randint(4, 6), 10))
            if isinstance(step, steps.Cut)
            else step
        )

    monkeypatch.setattr(planner.Planner, "plan", lambda self: list(map(garbled, honest(self))))
    f, bounds, value = list(SAMPLES.values())[seed % len(SAMPLES)]
    with suppress(rq.RefquadError):
        assert value in rq.true_integral(f, bounds, digits=6)


FUNCTIONS = (
    "exp log sqrt sin tan atan asinh acosh atanh asin acos erf erfc Ei tanh cosh gamma loggamma "
    "abs re"
)
LEAVES = (
    "x (1/x) (-1/x) y (x*y) (1+x*y) (y/x) (1-x) log(x) x^pi (I*x) exp(-1/x) (cos(x)-1) floor(1/x) 2"
)


def random_formula(rng, depth):
    if not depth:
        return rng.choice(LEAVES.split())
    u, v = (random_formula(rng, k) for k in (depth - 1, rng.randrange(depth)))
    forms = [
        *[f"{rng.choice(FUNCTIONS.split())}({u})"] * 3,
        f"bessel{rng.choice('jyik')}({rng.choice(['0', '1/3', '-2'])}, {u})",
        f"({u})^({rng.choice(['-1', '1/3', '-1/2', 'y', 'I'])})",
        *(f"({u} {rng.choice('+-*/')} {v})", f"({u} - 1)"),
    ]
    return rng.choice(forms)


@pytest.mark.parametrize("seed", range(4))
def test_drawn_out_formulas_and_their_tails_agree_with_the_values_at_points(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(100):
        f = random_formula(rng, rng.randint(1, 3))
        with precision(64):
            try:
                (piece,) = pieces_of(
                    *StatedIntegral(f, None, (("0", "1/8"), ("0", "1/2"))).parsed()
                )
            except rq.RefquadError:
                continue
            (drawn,) = steps.DrawOut(rng.choice([(0,), (0, 1)]), 4)(piece)
            tail = range_to_ends(drawn.tree, drawn.box, [0])
        with precision(300):
            for x in (fmpq(99, 808), fmpq(1, 53)):
                value, same = (ranges(p.tree)([acb(x), acb(fmpq(3, 7))]) for p in (piece, drawn))
                assert value.overlaps(same), f
                assert value.overlaps(tail), f
                compared += value.is_finite() and same.is_finite() and tail.is_finite()
    assert compared > 50
