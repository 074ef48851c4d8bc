"""A certified interval as a JSON document, and the check of one that anybody may have written."""

import math
import re
import types
import typing
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

from flint import fmpq

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.exact.points import Point
from refquad.formulas.parser import parse_formula
from refquad.formulas.tree import Node
from refquad.formulas.variables import Variables
from refquad.proofs.interval import IntervalPlan, Prover
from refquad.proofs.strata import Integrals, SimplexPatch
from refquad.rigorous.constants.decisions import check_constant
from refquad.rigorous.plans import InvalidPlanError

FORMAT, VERSION = "refquad-certified-interval", 1
_RATIONAL = re.compile(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,3999})?")


class IntervalCertificate(NamedTuple):
    """Each component's integral lies within its ends, unless the key is among a share delta."""

    formulas: tuple[str, ...]  # the components of f
    delta: fmpq
    ends: tuple[tuple[tuple[float, float], ...], ...]  # by component, and by real or imaginary part
    key: tuple[int, ...]  # of the random numbers
    plan: IntervalPlan
    bounds: tuple[tuple[str, str], ...] = ()  # of each axis, the outermost first; or else
    simplices: tuple[tuple[Point, ...], ...] = ()

    def integrals(self) -> Integrals:
        d = len(self.simplices[0]) - 1 if self.simplices else len(self.bounds)
        is_mesh = all([*map(len, corners)] == [d] * (d + 1) for corners in self.simplices)
        if not (self.formulas and d > 0 and is_mesh) or (self.simplices and self.bounds):
            raise _malformed("it needs formulas, and either bounds or simplices of one dimension")
        limits.DIMENSION.check(d)
        names = Variables(d)

        def tree(text: str) -> Node:
            if isinstance(found := parse_formula(text, names, check_constant), list):
                raise _malformed(f"{shown(text)} is a list")
            return found

        f = list(map(tree, self.formulas))
        if self.simplices:
            return Integrals.over(f, list(map(SimplexPatch, self.simplices)))
        return Integrals.between(f, [(tree(a), tree(b)) for a, b in self.bounds])

    def document(self) -> dict[str, Any]:
        return {"format": FORMAT, "version": VERSION, **_written(self)}


def verify_interval(document: dict[str, Any]) -> str:
    """The document's claim in words, if its plan proves it. No search is run."""
    fields = {name: x for name, x in document.items() if name not in ("format", "version")}
    if (document.get("format"), _read(int, document.get("version"))) != (FORMAT, VERSION):
        raise _malformed(f"this release reads version {VERSION} of {FORMAT}")
    claim: IntervalCertificate = _read(IntervalCertificate, fields)
    if not (0 < claim.delta < 1 and len(claim.key) == 4 and min(claim.key) >= 0):
        raise _malformed("it needs a delta between 0 and 1, and a key of four words")
    delta = Fraction(int(claim.delta.p), int(claim.delta.q))
    found = Prover(claim.integrals(), delta).intervals(claim.plan, claim.key)
    if [*map(len, found)] != [*map(len, claim.ends)]:
        raise _malformed("it needs two ends for each real or imaginary part of each formula")
    for parts, claimed in zip(found, claim.ends, strict=True):
        for (_, low, high), (least, most) in zip(parts, claimed, strict=True):
            if not least <= low <= high <= most:
                raise InvalidPlanError(f"the plan gives [{low}, {high}], not [{least}, {most}]")
    domain = " x ".join(f"({a}, {b})" for a, b in claim.bounds) or "the simplices"
    boxes = (" + I ".join(str(list(part)) for part in parts) for parts in claim.ends)
    pairs = zip(claim.formulas, boxes, strict=True)
    claims = (f"the integral of {f} over {domain} lies in {box}" for f, box in pairs)
    return f"{'; '.join(claims)}, each with probability 1 - {float(delta):g} if the key is random"


def _written(value: Any) -> Any:
    """A named tuple becomes an object, without the fields that have their defaults."""
    if hasattr(value, "_fields"):
        given = value._asdict().items()
        defaults = value._field_defaults
        return {k: _written(x) for k, x in given if k not in defaults or x != defaults[k]}
    if isinstance(value, tuple):
        return list(map(_written, value))
    return str(value) if isinstance(value, fmpq) else value


def _read(kind: Any, data: Any) -> Any:
    """The inverse of `_written`, for data of exactly this type."""
    origin, options = typing.get_origin(kind), typing.get_args(kind)
    if origin in (typing.Union, types.UnionType):
        for option in options[:-1]:
            try:
                return _read(option, data)
            except BadValueError:
                continue
        return _read(options[-1], data)
    if origin is tuple and isinstance(data, list):
        kinds = options[:1] * len(data) if options[-1] is ... else options
        if len(kinds) == len(data):
            return tuple(map(_read, kinds, data))
    elif hasattr(kind, "_fields") and isinstance(data, dict):
        if {*kind._fields} - {*kind._field_defaults} <= data.keys() <= {*kind._fields}:
            return kind(**{name: _read(_fields_of(kind)[name], x) for name, x in data.items()})
    elif kind is fmpq and isinstance(data, str) and _RATIONAL.fullmatch(data):
        return fmpq(data)
    elif type(data) in (int, float) and kind in (type(data), float):
        if abs(data) < 2**64 if isinstance(data, int) else math.isfinite(data):
            return data
    elif type(data) is kind or (origin is typing.Literal and data in options):
        return data
    raise _malformed(f"{shown(data)} stands where a {getattr(kind, '__name__', kind)} should")


_fields_of = cache(typing.get_type_hints)


def _malformed(reason: str) -> BadValueError:
    return BadValueError(f"this is no certificate of an interval: {reason}")
