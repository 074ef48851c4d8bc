"""Golden vectors: whole runs as data, for tests in any language. See docs/guides/oracle.md."""

import hashlib
import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from importlib import resources
from itertools import count
from typing import TypeAlias

import numpy as np
from flint import fmpq

from refquad import limits
from refquad.conformance.claim import AuditedRule, Claim, claim_of
from refquad.conformance.replay import Data, Replay, replay, rounding_bounds
from refquad.errors import BadValueError
from refquad.exact.cells import reference_cell
from refquad.exact.element import element_of
from refquad.exact.rationals import Array, each, nearest_double, stacked
from refquad.methods.classical.rules import CV, CVMoM
from refquad.methods.scv.rules import SCV, Stratified
from refquad.progress import with_progress

Polynomial: TypeAlias = dict[tuple[int, ...], fmpq]

# Odd multiples of 2^-16 fit single precision too, and miss the faces i/m of every allowed m.
_DRAW_BITS = 16


@dataclass(frozen=True)
class TargetBug:
    """A bug, and how to build a case that shows it."""

    bug: str
    applies: Callable[[Claim], bool] = lambda claim: True
    degree: Callable[[int], int] = lambda s: s + 1
    scale: int = 0  # the integrand is multiplied by 2^scale


def _interpolates(claim: Claim) -> bool:
    """Whether the interpolant affects the result. In SCV, a constant interpolant cancels."""
    return claim.s > 1 or (not claim.stratified and claim.m > 1)


TARGETS = {
    "volume": TargetBug("a wrong cell volume, or weights that do not sum to 1", degree=lambda s: 0),
    "degree": TargetBug("an interpolant of too low a degree", lambda c: c.s > 1, lambda s: s - 1),
    "residual": TargetBug("a residual term that is left out or has a wrong factor"),
    "nodes": TargetBug("interpolation on other nodes", _interpolates),
    "shift": TargetBug("a shift that is ignored", lambda c: c.shift and _interpolates(c)),
    "cell-shift": TargetBug(
        "the first cell's shift used in all cells", lambda c: c.shift_count > 1 and c.s > 1
    ),
    "cell-order": TargetBug(
        "cells numbered with the first index fastest", lambda c: c.stratified and c.cells > c.m > 1
    ),
    "face": TargetBug(
        "a sample on its cell's upper face that is given to the next cell, or to none",
        lambda c: c.method == "SCV" and c.s > 1,
    ),
    "median": TargetBug("a mean in place of the median of means", lambda c: c.groups > 2),
    "large": TargetBug("values or residuals that are clipped", scale=60),
    "small": TargetBug("values or residuals below an absolute threshold taken for 0", scale=-60),
}


def default_rules() -> list[AuditedRule]:
    """Small rules that between them use every method and option of the format's version 1."""
    return [
        SCV(1, 1, 3),
        SCV(3, 1, 2),
        SCV(2, 2, 3),
        SCV(3, 2, 2, shift=True),
        SCV(4, 2, 1, nodes="leja"),
        SCV(2, 3, 2, samples=1),
        CV(2, 2, 2),
        CVMoM(2, 2, 3, k=5),
        Stratified(2, 3),
    ]


def schema_text() -> str:
    """The JSON Schema of a file of vectors."""
    return resources.files(__package__).joinpath("vectors.schema.json").read_text("utf-8")


def vectors_text(rules: Sequence[AuditedRule], seed: int) -> str:
    """A file with one case for each rule and each target that applies to it."""
    claims = [claim_of(rule) for rule in rules]
    for claim in claims:
        limits.VECTOR_VALUES.check(claim.n)
        limits.OWN_NODES.check(claim.n0)
    wanted = [(claim, name) for claim in claims for name in TARGETS if TARGETS[name].applies(claim)]
    cases = [_case(claim, name, seed) for claim, name in with_progress(wanted, "vectors")]
    # One line a field keeps the file short and its differences readable.
    fields = (",\n  ".join(f'"{key}": {json.dumps(case[key])}' for key in case) for case in cases)
    body = ",\n".join(f" {{{text}}}" for text in fields)
    # A reader of version 1 knows only one shift a run, so other files keep that version.
    version = 2 if any(claim.cell_shifts for claim in claims) else 1
    return f'{{"format": "refquad-vectors", "version": {version}, "cases": [\n{body}\n]}}\n'


def _case(claim: Claim, target: str, seed: int) -> dict[str, object]:
    case_id = f"{_rule_name(claim)}/{target}/{seed}"
    words = _words(case_id)
    polynomial = _polynomial(claim, TARGETS[target], words)
    samples = _uniform((claim.strata, claim.sample_count // claim.strata, claim.d), words)
    shape = (claim.cells, claim.d) if claim.cell_shifts else (claim.d,)
    shift = _uniform(shape, words) if claim.shift else None
    if target == "face":
        samples[:, 0, 0] = fmpq(1)
    data = _data(claim, polynomial, samples, shift)
    run = replay(claim, data)
    tolerance = _tolerance(claim, data, polynomial)
    if target == "residual" or tolerance == math.inf:
        _check_visible(run, tolerance)
    nodes = claim.point_set.points if claim.point_set else ()
    return {
        "id": case_id,
        "target": target,
        "bug": TARGETS[target].bug,
        "method": claim.method,
        "parameters": {"s": claim.s, "d": claim.d, "m": claim.m, "k": claim.groups},
        "nodes": [list(map(_number, node)) for node in nodes],
        "integrand": [{"coefficient": _number(c), "powers": a} for a, c in polynomial.items()],
        "integral": _number(
            sum(c * reference_cell("cube", len(a)).moment(a) for a, c in polynomial.items())
        ),
        "samples": each(_decimal, samples).tolist(),
        "shift": None if shift is None else each(_decimal, shift).tolist(),
        "cell_means": list(map(_number, run.cell_means)),
        "residuals": each(_number, run.residuals).reshape(claim.strata, -1).tolist(),
        "result": _number(run.result),
        "tolerance": tolerance,
    }


def _rule_name(claim: Claim) -> str:
    parts = [claim.method.lower(), f"s{claim.s}", f"d{claim.d}", f"m{claim.m}", f"n{claim.n}"]
    parts += [f"k{claim.groups}"] * (claim.method == "CVMoM")
    parts += [claim.point_set.name] if claim.point_set else []
    return "-".join(parts + ["shift"] * claim.shift + ["cells"] * claim.cell_shifts)


def _words(case_id: str) -> Iterator[int]:
    """Random 32-bit integers from SHA-256, since NumPy's streams may change between versions."""
    for number in count():
        yield int.from_bytes(hashlib.sha256(f"{case_id}/{number}".encode()).digest()[:4], "big")


def _uniform(shape: tuple[int, ...], words: Iterator[int]) -> Array:
    numbers = [fmpq(next(words) % 2**_DRAW_BITS | 1, 2**_DRAW_BITS) for _ in np.ndindex(shape)]
    return stacked(numbers).reshape(shape)


def _polynomial(claim: Claim, target: TargetBug, words: Iterator[int]) -> Polynomial:
    """Of each degree up to the target's, a power of x1, one of xd and a mixed monomial."""
    monomials = set()
    for degree in range(target.degree(claim.s) + 1):
        mixed = [next(words) % claim.d for _ in range(degree)]
        for axes in ([0] * degree, [claim.d - 1] * degree, mixed):
            monomials.add(tuple(axes.count(axis) for axis in range(claim.d)))
    scale = fmpq(2) ** (target.scale - 6)
    return {a: (next(words) % 128 * 2 - 127) * scale for a in sorted(monomials)}


def _data(claim: Claim, polynomial: Polynomial, samples: Array, shift: Array | None) -> Data:
    def f(points: Array) -> Array:
        total = np.zeros(points.shape[:-1], object)
        for a, c in polynomial.items():
            total += (
                math.prod((points[..., axis] ** k for axis, k in enumerate(a) if k), start=1) * c
            )
        return total

    corners = claim.corners.astype(object)
    if claim.stratified:
        positions = ((corners[:, None] + samples) / claim.m).reshape(-1, claim.d)
        cells = np.repeat(np.arange(claim.cells), samples.shape[1])
    else:
        positions = samples[0]
        cells = each(lambda x: int((x * claim.m).floor()), positions).astype(int) @ claim.strides
    node_values = np.zeros((0, claim.cells), object)
    shift = None if shift is None else shift.reshape(-1, claim.d).T
    if claim.point_set:
        nodes = element_of(claim.point_set).nodes_at(shift).reshape(claim.d, claim.n0, -1)
        node_values = f((corners + nodes.transpose(1, 2, 0)) / claim.m)
    return Data(node_values, f(positions), cells, positions, shift)


def _tolerance(claim: Claim, data: Data, polynomial: Polynomial) -> float:
    """The power of ten above the rounding bounds of the result and of every value before it."""
    degree, size = max(map(sum, polynomial)), nearest_double(sum(map(abs, polynomial.values())))
    value_error = size * ((degree + len(polynomial)) * claim.eps + degree * claim.drift)
    bounds = rounding_bounds(claim, data.converted(nearest_double, float), value_error)
    largest = max(bounds.cell_means.max(), bounds.residuals.max(), float(bounds.result))
    return float(f"1e{math.ceil(math.log10(largest))}") if math.isfinite(largest) else math.inf


def _check_visible(run: Replay, tolerance: float) -> None:
    if nearest_double(max(map(abs, run.residuals))) < 100 * tolerance:
        raise BadValueError(
            "the residuals of this rule are lost in the rounding of doubles, so its vectors would "
            "miss the bugs that they target; lower s or m, or use the leja nodes"
        )


def _number(number: fmpq) -> dict[str, object]:
    limits.NUMBER_DIGITS.check(int(number.height_bits()) * 3 // 10)
    return {"exact": str(number), "rounded": nearest_double(number)}


def _decimal(number: fmpq) -> str:
    """All the digits of a number that a double holds."""
    return f"{Decimal(nearest_double(number)):f}"
