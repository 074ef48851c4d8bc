"""Sections 4 to 6 of docs/mathematics/error-law.md: sums, the slack, mixtures and medians.

Each bound must hold, and the case must nearly attain it, or a fault could pass.
"""

import itertools
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx

import refquad as rq
from proofs_checks.certified.laws import SLACK, law_with, multiple, prover_of
from proofs_checks.statements import EXACT, checks
from refquad.confidence.law.error_law import ErrorLaw
from refquad.confidence.law.search import FULL
from refquad.exact.rationals import each
from refquad.proofs.law.assembly import LawPlan, SumPlan, _Parts
from refquad.proofs.law.brackets import MedianOf, Mixture, Sum, radius_above, radius_below
from refquad.proofs.law.lattice import Lattice, Summation, mixed
from refquad.proofs.law.patches import Patches
from refquad.proofs.law.rounding import EPSILON, doubles_around
from refquad.proofs.law.slack import Slack, slack_of
from refquad.proofs.law.steps import Steps

HALF, TINY = Fraction(1, 2), 2.0**-100


def _heads(count, chance):
    """The function x -> P(more than x of the coins show heads)."""
    a, b = chance.numerator, chance.denominator - chance.numerator
    ways = (math.comb(count, k) * a**k * b ** (count - k) for k in range(count, -1, -1))
    tails = [0, *itertools.accumulate(ways)]
    return lambda x: Fraction(tails[min(max(count - math.floor(x), 0), count + 1)], tails[-1])


def _pairs(slack):
    return [tuple(map(Fraction, pair)) for pair in zip(*slack, strict=True)]


def _at(bracket, sign, t):
    return [Fraction(bound[0]) for bound in bracket.beyond(sign, np.array([float(t)]))]


@checks("Error law", by=EXACT)
def test_moves_from_halfway_attain_hoeffdings_lemma():
    """Each of 8 ones moves to 0 or 2, so M is the sum minus 8."""
    total = Lattice(1, 1, np.ones(1), 0).coarsened(2)
    for _ in range(3):
        total = total.plus(total)
    with ctx.workprec(100):
        t = arb(1) / 16
        moves = zip(map(float, total.masses), map(float, total.values - 8), strict=True)
        cumulant = sum(mass * (t * move).exp() for mass, move in moves).log()
        bound = t**2 * total.noise / 2
        assert 0.999 * bound < cumulant < bound


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_move_keeps_the_mean(sign):
    fine = Lattice(0.25, 13 * sign, np.array([1, 2, 0, 5]) / 8, 1e-9)
    coarse = fine.coarsened(2)
    assert coarse.masses @ coarse.values == fine.masses @ fine.values  # exact: all is dyadic
    assert coarse.drift >= fine.drift


@checks("Error law", by=EXACT)
def test_the_dropped_mass_is_counted_in_every_copy():
    rare = Fraction(1, 2**20)
    term = Lattice(1, 0, np.array([1 - rare, rare], float), 0).trimmed(1e-3)
    total = multiple(term, 100)
    assert 0.49 * total.lost < 1 - (1 - rare) ** 100 <= total.lost  # 2 is a factor of safety


@checks("Error law", by=EXACT)
def test_the_rounding_of_a_mass_grows_with_the_copies():
    """The double nearest to 1/3 is off by a quarter of EPSILON, and its powers by many."""
    copies, term = 180, Lattice(1, 0, np.array([1, 2]) / 3, EPSILON / 2)
    total = multiple(term, copies)
    exact = (Fraction(math.comb(copies, k) * 2**k, 3**copies) for k in range(copies + 1))
    worst = max(abs(Fraction(a) / b - 1) for a, b in zip(total.masses, exact, strict=True))
    assert total.drift / 30 < worst <= total.drift


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("share", [1 / 64, 1], ids=["on a small patch", "within a large one"])
def test_rare_misfits_nearly_attain_bennetts_bound(share):
    """Each sample has the misfit 1 with a small chance, and else none."""
    count, chance = 1000, Fraction(1, 64)
    hits, past = count * chance, _heads(count, chance)
    mean_misfit = np.sqrt([float(chance) / share])
    pairs = _pairs(slack_of(np.array([count * share]), np.ones(1), mean_misfit, 0, SLACK))
    assert all(past(hits + a) <= eta for a, eta in pairs)
    assert all(past(hits + a * Fraction(9, 10)) > eta for a, eta in pairs[60:])


@checks("Error law", by=EXACT)
def test_fair_moves_nearly_attain_the_slack():
    count = 1000
    past = _heads(count, HALF)
    pairs = _pairs(slack_of(np.ones(1), np.array([TINY]), np.array([TINY]), count, SLACK))
    assert all(past((count + a) / 2) <= eta for a, eta in pairs)
    assert all(past((count + a * Fraction(9, 10)) / 2) > eta for a, eta in pairs[60:])


@checks("Error law", by=EXACT)
def test_a_patch_left_out_costs_its_hits_and_its_mean():
    """One sample has the misfit 1 on a rare patch. Else Z is minus that patch's share."""
    rare, sizes = Fraction(1, 2**11), np.array([TINY, 1])
    slack = slack_of(np.array([1 - rare, rare], float), sizes, sizes, 0, SLACK)
    a, eta = _pairs(slack)[9]  # made for the chance 2^-10
    assert rare < a < rare * Fraction(1001, 1000)
    assert 1 <= eta / (Fraction(1, 2**10) + rare) < Fraction(1001, 1000)


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("sign", [-1, 1])
def test_a_dependent_slack_attains_both_sides_of_the_sandwich(sign):
    """Z moves S by a, and carries the mass eta across the threshold from afar.

    The dropped mass may have lain anywhere. The mean is known only to within `doubt`.
    """
    masses, mean, a, doubt, eta, lost = [1 / 8, 1 / 4, 1 / 2], 5.25, 1 / 4, 1 / 8, 1 / 64, 1 / 8
    slack = Slack(np.array([a]), np.array([eta]))
    law = Sum(Lattice(1, 4, np.array(masses), 0, lost), mean, doubt, slack, (9, 9))
    atoms = [(sign * (4 + i - mean), mass) for i, mass in enumerate(masses)]
    for t in np.arange(-16, 17) / 8:
        least = max(sum(mass for x, mass in atoms if x - a - doubt > t) - eta, 0)
        most = min(sum(mass for x, mass in atoms if x + a + doubt >= t) + eta + lost, 1)
        lower, upper = _at(law, sign, t)
        assert least - 1e-8 < lower <= least
        assert most <= upper < most + 1e-8


@dataclass(frozen=True)
class _Atoms:
    """Equally likely values, as the narrowest bracket that doubles allow."""

    values: tuple

    def reach(self, _):
        return float(max(map(abs, self.values)))

    def beyond(self, sign, t):
        gaps, count = sign * np.array(self.values) - each(Fraction, t)[:, None], len(self.values)
        around = np.array([doubles_around(Fraction(i, count)) for i in range(count + 1)])
        return around[(gaps > 0).sum(axis=1), 0], around[(gaps >= 0).sum(axis=1), 1]


@checks("Error law", by=EXACT)
def test_the_boxes_of_shifts_are_averaged():
    law = Mixture([_Atoms((-1, 1)), _Atoms((2,)), _Atoms((-3, 0))])
    for t, chance in [(-2, Fraction(5, 6)), (0.5, HALF), (1.5, Fraction(1, 3))]:
        lower, upper = _at(law, 1, t)
        assert chance - 1e-8 < lower <= chance <= upper < chance + 1e-8
    assert (law.reach(1), law.reach(-1)) == (3, 3)


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("k", [2, 3, 4, 5])
@pytest.mark.parametrize("sign", [-1, 1])
def test_medians_against_every_outcome(k, sign):
    """On a tie the bounds must part, as the strict and the weak inequality do. Else they meet."""
    values = (-3, -1, 0, 4)
    outcomes = map(sorted, itertools.product(values, repeat=k))
    medians = [sign * Fraction(x[k // 2] + x[(k - 1) // 2], 2) for x in outcomes]
    law = MedianOf(_Atoms(values), k, np.arange(1, 57) / 8)
    for t in (Fraction(i, 4) for i in range(-17, 18)):
        strict = Fraction(sum(median > t for median in medians), len(medians))
        weak = Fraction(sum(median >= t for median in medians), len(medians))
        lower, upper = _at(law, sign, t)
        assert strict - 1e-8 < lower <= strict
        assert weak <= upper < weak + 1e-8


def _uniform_sum(count, x):
    """P(a sum of uniforms on [0, 1] is at most x), by Irwin and Hall's formula."""
    terms = ((-1) ** j * math.comb(count, j) * (x - j) ** count for j in range(math.floor(x) + 1))
    return Fraction(sum(terms), math.factorial(count))


# The work that is withheld, and how close the upper end of the quantile must still be.
STARVED = {
    "nothing": ({"boxes": 2**12}, Fraction(99, 100)),
    "boxes": ({"boxes": 1}, Fraction(7, 10)),
    "lattices": ({"boxes": 2**12, "fineness": 0.5}, Fraction(1, 3)),
}


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("starved", STARVED)
def test_the_steps_together_enclose_a_sum_of_uniforms(starved):
    """With one box, S is 0 and the slack is all. On coarse lattices, M is much of S."""
    (changes, closeness), count, delta = STARVED[starved], 100, Fraction(1, 10**9)
    law = law_with(FULL._replace(**changes), "x", rq.Stratified(1, 1, samples=count))

    def tail(eps):
        return 2 * _uniform_sum(count, count * (HALF - Fraction(eps)))

    found = law.quantile(delta)
    assert tail(found.upper) <= delta < tail(max(found.lower, closeness * Fraction(found.upper)))


@checks("Error law", by=EXACT)
def test_the_answers_at_atoms_from_an_exact_bracket():
    """Nothing widens these bounds, so even the last step of the bisection shows."""
    values, just = (-3, -1, Fraction(1, 3), 7), Fraction(1, 10**30)
    law = ErrorLaw(_Atoms(values), rq.Stratified(1, 1))
    for t in (atom + step for atom in values for step in (-just, 0, just)):
        assert Fraction(sum(x <= t for x in values), 4) in law.cdf(t)
        assert Fraction(sum(abs(x) > abs(t) for x in values), 4) in law.tail(abs(t))
    for delta, radius in [("0.2", 7), ("0.3", 3), ("0.6", 1), ("0.8", Fraction(1, 3))]:
        found = law.quantile(delta)
        assert radius - 1e-3 < found.lower <= radius <= found.upper < radius + 1e-3


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("sign", [-1, 1])
def test_an_even_median_passes_a_far_threshold_always_or_never(sign):
    coin, none = Lattice(1, -1, np.array([0.5, 0, 0.5]), 0), np.zeros(1)
    median = MedianOf(Sum(coin, 0, 0, Slack(none, none), (1, 1)), 2, np.ones(1))
    for bound in median.beyond(sign, np.array([-5.0, 5.0])):
        assert list(bound) == [1, 0]


@checks("Error law", by=EXACT)
def test_a_guessed_radius_counts_only_if_its_tail_is_shown():
    """|X| exceeds 2 with the chance 1/2. On the atom at 3, the tail is known to within 1/4 only."""
    law, just = _Atoms((-3, -1, 0, 7)), Fraction(1, 10**6)
    assert [radius_above(law, HALF - x, 2.0) for x in (-just, just)] == [2, 7]
    assert [radius_below(law, HALF - x, 2.0) for x in (0, just)] == [0, 2]
    assert (radius_below(law, Fraction(1, 3), 3.0), radius_above(law, Fraction(1, 3), 3.0)) == (
        0,
        7,
    )


@checks("Error law", by=EXACT)
def test_a_mixture_of_lattices_takes_the_mean_masses_and_the_worst_allowances():
    first = Lattice(1, 1, np.ones(1), 0, noise=5.0)  # it moves to 0 or 2
    found = mixed([first, Lattice(2, 1, np.array([0.5, 0.25]), 1e-3, lost=0.25)])
    assert (list(found.values), list(found.masses)) == ([0, 2, 4], [0.25, 0.5, 0.125])
    for bound, least in [(found.noise, 6), (found.lost, 0.25), (found.drift, 1e-3)]:
        assert least <= bound < 1.001 * least


@checks("Error law", by=EXACT)
def test_the_tails_allow_for_the_drift_of_the_masses():
    drift, none = 1 / 64, np.zeros(1)
    law = Sum(Lattice(1, -1, np.array([0.5, 0, 0.5]), drift), 0, 0, Slack(none, none), (1, 1))
    lower, upper = _at(law, 1, 0)
    assert math.exp(-2 * drift) < 2 * lower < math.exp(-drift)
    assert math.exp(drift) < 2 * upper < math.exp(2.001 * drift)


@checks("Error law", by=EXACT)
@pytest.mark.parametrize(("step", "misfit"), [(1, 0), (0, 1)])
def test_with_a_shift_for_each_cell_every_bound_is_that_of_the_worst_shift(step, misfit):
    """For one shift R is 0. For the other it is a step that is not centred, or else a fair sign."""
    k, prover = 400, prover_of("x^2", rq.SCV(2, 1, 1, shift="cells", samples=400))

    def parts(step, misfit):
        law, sizes = Lattice(1, step, np.ones(1), 0), np.array([misfit + TINY])
        steps = Steps(sizes, sizes, [law], law.values, np.zeros(1), np.full((1, 2), step + sizes))
        patches = Patches(1, 1, np.zeros(1, int), np.ones(1), *[None] * 3)
        return _Parts(patches, steps, [multiple(law, k)])

    plan = LawPlan(53, 2, (2,), (SumPlan((), (), (), ()),), Summation(16, 1, 0), SLACK)
    law = prover._with_own_shifts(plan, [parts(0, 0), parts(step, misfit)])
    assert k <= law.reach(1) < 1.001 * k
    for t in (-40, -20, 20, 40):
        truth = Fraction((t < 0) + (_heads(k, HALF)(Fraction(k + t, 2)) if misfit else t < 0), 2)
        lower, upper = _at(law, 1, t)
        assert lower <= truth <= upper
    assert step or _at(law, 1, 80)[1] < 0.01


@checks("Error law", by=EXACT)
@pytest.mark.parametrize(("hits", "noise"), [(1e12, 0), (0, 1e12)])
def test_many_small_misfits_or_moves_get_chernoffs_bound_for_a_normal_law(hits, noise):
    slack = slack_of(np.array([hits]), np.ones(1), np.ones(1), noise, SLACK)
    for a, eta in _pairs(slack):
        assert 1 <= a / math.sqrt(2e12 * -math.log(eta)) < 1.002


@checks("Error law", by=EXACT)
def test_the_errors_of_the_means_add_up_over_the_samples_and_the_strata():
    """Every step is 0, and so is X. Each of the six means is taken for 1/4, as far as allowed."""
    prover, zero = prover_of("x^2", rq.SCV(2, 1, 2, samples=3)), Lattice(1, 0, np.ones(1), 0)
    tiny, quarter = np.full(2, TINY), np.full(2, 0.25)
    steps = Steps(tiny, tiny, [zero] * 2, quarter, quarter, np.ones((2, 2)))
    parts = _Parts(Patches(1, 1, np.arange(2), np.ones(2), *[None] * 3), steps, [zero] * 2)
    own = SumPlan((), (), (), ((0, 1, 0),))
    law = prover._sum(LawPlan(53, 2, (1,), (own,), Summation(16, 16, 0), SLACK), own, parts)
    assert _at(law, 1, 0)[1] == 1
    assert _at(law, 1, 1e-6)[1] < 1e-20


@checks("Error law", by=EXACT)
def test_with_a_shift_for_each_cell_a_rare_misfit_counts_with_its_full_size():
    """Whatever the shift, a sample has the misfit 1 with the chance 1/64, and else none."""
    k, prover = 1024, prover_of("x^2", rq.SCV(2, 1, 1, shift="cells", samples=1024))
    zero, one, past = Lattice(1, 0, np.ones(1), 0), np.ones(1), _heads(k, Fraction(1, 64))
    steps = Steps(one, one / 8, [zero], 0 * one, 0 * one, np.ones((1, 2)))
    parts = _Parts(Patches(1, 1, np.zeros(1, int), one, *[None] * 3), steps, [zero])
    plan = LawPlan(53, 2, (1,), (SumPlan((), (), (), ()),), Summation(16, 1, 0), SLACK)
    _, upper = _at(prover._with_own_shifts(plan, [parts]), 1, 50)
    assert past(k / 64 + 50) <= upper < past(k / 64 + 45)


@checks("Error law", by=EXACT)
@pytest.mark.parametrize("cause", ["the means", "the moves"])
def test_with_a_shift_for_each_cell_an_error_of_zero_stays_enclosed(cause):
    """R is constant. S is not 0, since each step's mean was misjudged by 1, or each step moved."""
    k, prover = 64, prover_of("x^2", rq.SCV(2, 1, 1, shift="cells", samples=64))
    one, tiny, step = np.ones(1), np.array([TINY]), Lattice(1, 1, np.ones(1), 0)
    if cause == "the moves":
        step = Lattice(1, -1, np.array([0.5, 0, 0.5]), 0, noise=1.0)
    steps = Steps(tiny, tiny, [step], 0 * one, one * (cause == "the means"), np.full((1, 2), 9))
    parts = _Parts(Patches(1, 1, np.zeros(1, int), one, *[None] * 3), steps, [multiple(step, k)])
    plan = LawPlan(53, 2, (1,), (SumPlan((), (), (), ()),), Summation(16, 1, 0), SLACK)
    assert _at(prover._with_own_shifts(plan, [parts]), 1, 1e-6)[0] == 0
