"""A user's program, which must run and must pass `mypy --strict` with no configuration.

Each wrong call names the error that it must get. Strict mode reports an ignore comment that
silences nothing, so the check fails as soon as one of these calls is accepted.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import sympy  # type: ignore[import-untyped]
from numpy.typing import NDArray

import refquad as rq
from refquad import theory
from refquad.types import Bounds, IntegrandLike, Seed


def half_width(f: IntegrandLike, bounds: Bounds, seed: Seed) -> float:
    low, high = rq.integrate(f, bounds, n=1e3, rng=seed).interval
    return (high - low) / 2


def wave(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.asarray(np.sin(x[0] + x[1]))


def midpoint(f: Callable[[float], float], seed: int) -> float:
    return f(0.5)


def integrals() -> None:
    x = sympy.Symbol("x")
    print(half_width("sin(x) y", [(0, "pi"), (0, 1)], 1))
    print(half_width(wave, np.array([[0, 1], [0, 2]]), np.random.default_rng(1)))
    print(half_width(lambda x: x[0] * x[1], [[0, 1], [0, Fraction(1, 3)]], [1, 2]))
    print(half_width(sympy.exp(x), (0, sympy.pi), np.random.SeedSequence(1)))
    result = rq.integrate("r^2", (0, 1), tol="1e-3", certify=True, variables="r")
    print(math.sqrt(result.value), result.interval[0] < 1 / 3, result.rule.m, result.n + 1)
    print(rq.integrate(["x", 1, x**2], [(0, 1)], n=100).value[2])


def true_values_and_plans() -> None:
    truth = rq.true_integral("exp(x y)", [(0, 1), (0, "x")], digits=20)
    print(float(truth), truth.digits + 1, Fraction(1, 2) in truth)
    plan = rq.plan([(0, 1), (0, 2)], 100, s=3, rng=0)
    plan.tell(plan.missing, wave(plan.points[plan.missing].T))
    print(plan.result(derivative_bound=1).interval[0] < 2)


def rules() -> None:
    rule = rq.SCV(2, 2, 2)
    two = np.int64(2)
    print(rq.Median(rq.SCV(two, two, two, samples=two), two).k + rq.CVMoM(two, two, two, two).n)
    print(rule.estimate(math.hypot, vectorized=False), rule.mean("x", digits=two))
    draw = rq.Draw([[("1/2", 0.5), ("1/4", "3/4"), (Fraction(2, 3), 1)]] * 4)
    first, second = rule.exact(["r", "r t"], draw, variables=["r", "t"])
    print(first, second, rule.exact("x y", draw).expand(), rule.precise("x", draw, digits=30))
    print(rq.SCV(2, 2, 2, shift=True).exact("x", rq.Draw(draw.samples, shift=("1/3", "3/4"))))
    print(round(rule.estimate("x y", draw), 3), rule.estimate(("x", "y"), rng=np.int64(0)).sum())
    print(float(rule.variance("x^2")), rule.mean("x", digits=20), rule.quadrature(draw).weights)
    with ThreadPoolExecutor(1) as pool:
        print(rq.Median(rule, 3).repeat(rq.known_integral("paper", 2), 10, executor=pool).mean())
    print(rq.CV(2, 2, 2, nodes=rule.nodes).n, rq.CVMoM(2, 1, 9, nodes=[0, "1/2"]).n)
    print(rq.MeshSCV(2, np.array([[0.0, 0], [2, 0], [0, 1]]), [(0, 1, 2)]).n)
    print(rq.certified_radius("exp(x + y)", rule, 0.01) < 1)
    report = rq.audit(midpoint, rq.Stratified(1, 1), dtype=np.float64)
    print(report.passed, [finding.cause.upper() for finding in report.findings])


def tables() -> None:
    for nodes in ("grid", "leja"):
        print(float(rq.weight_table(3, 2, nodes=nodes, shift=("1/3", 0.5)).amplification))
    print(rq.weight_table(3, 2, cell="simplex").nodes[1], rq.lagrange_basis(2, 1, shift="symbolic"))
    print(rq.known_integral("product-peak", 2, a=(1, 2), u="1/2").integral)


def mathematics() -> None:
    seminorm = theory.sobolev_seminorm("sin(3x)", 2, 1, "inf", bounds=[(0, 1)])
    print(9 in seminorm, theory.seminorm_radius(seminorm, rq.SCV(2, 1, 4), "1/100"))
    print(theory.error_rate(1, 3, math.inf).regime, theory.hoeffding_radius(np.ones(9), 0.01))
    bump = theory.Bump(1, 2, 1, "1/4", ("1/2", "1/2"))
    print(bump.norm() <= 1, rq.Stratified(2, 2).estimate(bump))
    midpoint_rule = [(1, [("1/2", "1/2")], [1])]
    print(round(theory.linear_witness(1, 2, 1, midpoint_rule, "1e-6").error))


def wrong_calls(rule: rq.SCV) -> None:
    """This function is checked, and never run."""
    rq.integrate(None, [(0, 1)])  # type: ignore[call-overload]
    rq.integrate("x", "0:1")  # type: ignore[call-overload]
    rq.integrate("x", [(0, None)])  # type: ignore[list-item]
    rq.integrate("x", [(0, 1)], rng=0.5)  # type: ignore[call-overload]
    rq.integrate("x", [(0, 1)], delta=[0.1])  # type: ignore[call-overload]
    rq.integrate("x", [(0, 1)], variables=1)  # type: ignore[call-overload]
    rq.integrate("x", [(0, 1)]).value.upper()  # type: ignore[union-attr]
    rq.integrate(["x", "1"], [(0, 1)]).value.upper()  # type: ignore[attr-defined]
    rq.SCV(2, 2, 2, nodes="gauss")  # type: ignore[arg-type]
    rq.SCV(2, 2, 2, shift=(0.5, 0.5))  # type: ignore[arg-type]
    rule.m = 3  # type: ignore[misc]
    rq.Median(rule, 3).variance("x")  # type: ignore[attr-defined]
    rq.integrat("x", [(0, 1)])  # type: ignore[attr-defined]
    rq.integrate("x", [(0, 1)]).note.upper()  # type: ignore[union-attr]
    rq.certified_radius("x", rq.CV(2, 2, 2), 0.01)  # type: ignore[call-overload]
    theory.seminorm_radius(1, rq.Stratified(1, 1), 0.01)  # type: ignore[arg-type]
    rq.MeshSCV(2, [0, 1], [(0.0, 1.0)])  # type: ignore[list-item]
    rq.Draw(7)  # type: ignore[arg-type]
    rule.draw("seed")  # type: ignore[arg-type]
    rule.exact("x", 7)  # type: ignore[call-overload]
    rule.repeat(object(), 10)  # type: ignore[arg-type]
    rule.mean("x", digits="many")  # type: ignore[call-overload]
    rq.certified_radius(wave, rule, 0.01)  # type: ignore[call-overload]
    rq.audit(midpoint, rq.Median(rule, 3))  # type: ignore[arg-type]
    rq.audit(wave, rule)  # type: ignore[arg-type]
    rq.audit(midpoint, rule, layout="rows")  # type: ignore[arg-type]
    rq.weight_table(2, 2, cell="triangle")  # type: ignore[arg-type]
    rq.lagrange_basis(2, 2, shift=1j)  # type: ignore[arg-type]
    rq.known_integral("gauss", 2)  # type: ignore[arg-type]
    theory.sobolev_norm(wave, 1, 2, 2)  # type: ignore[arg-type]
    theory.error_rate(1, 2, None)  # type: ignore[arg-type]
    theory.hoeffding_radius(1.0, 0.01)  # type: ignore[arg-type]
    theory.linear_witness(1, 2, 1, [(1, [(0, 0)])], 0.01)  # type: ignore[list-item]


if __name__ == "__main__":
    integrals()
    true_values_and_plans()
    rules()
    tables()
    mathematics()
