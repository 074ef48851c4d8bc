"""A certified interval as a JSON document, and the check of one that anybody may have written."""

import json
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
from refquad.kernel.regions import StatedIntegral
from refquad.proofs.interval import IntervalPlan, Prover
from refquad.proofs.strata import Integrals
from refquad.rigorous.plans import InvalidPlanError, require

FORMAT, VERSION = "refquad-certified-interval", 1
_RATIONAL = re.compile(r"-?[0-9]{1,4000}(/[1-9][0-9]{0,3999})?")


class IntervalCertificate(NamedTuple):
    """Each component's integral lies within its ends, but for a share delta of all keys."""

    integral: StatedIntegral
    delta: fmpq
    ends: tuple[tuple[tuple[float, float], ...], ...]  # by component, and by real or imaginary part
    key: tuple[int, ...]  # of the random numbers
    plan: IntervalPlan

    @classmethod
    def from_json(cls, document: dict[str, Any]) -> "IntervalCertificate":
        if _read(int, document.get("version")) != VERSION:
            raise _malformed(f"its version is not {VERSION}; a later refquad may read it")
        fields = {name: x for name, x in document.items() if name not in ("format", "version")}
        found: IntervalCertificate = _read(cls, fields)
        *_, bounds, simplices = found.integral
        limits.DIMENSION.check(d := len(simplices[0]) - 1 if simplices else len(bounds))
        is_mesh = all([*map(len, corners)] == [d] * (d + 1) for corners in simplices)
        if d < 1 or not is_mesh or (bounds and simplices):
            raise _malformed("it needs either bounds or simplices of one dimension")
        if not (0 < found.delta < 1 and len(found.key) == 4 and min(found.key) >= 0):
            raise _malformed("it needs a delta between 0 and 1, and a key of four words")
        return found

    def as_json(self) -> str:
        document = {"format": FORMAT, "version": VERSION, **_written(self)}
        return json.dumps(document, separators=(",", ":")) + "\n"

    def integrals(self) -> Integrals:
        f, ends = self.integral.parsed()
        return Integrals.of(f, ends, self.integral.simplices)

    def check(self) -> None:
        """Raises InvalidPlanError unless the plan gives intervals within the ends."""
        delta = Fraction(int(self.delta.p), int(self.delta.q))
        found = Prover(self.integrals(), delta).intervals(self.plan, self.key)
        require([*map(len, found)] == [*map(len, self.ends)], "two ends for each real part of f")
        for parts, claimed in zip(found, self.ends, strict=True):
            for (_, low, high), (least, most) in zip(parts, claimed, strict=True):
                if not least <= low <= high <= most:
                    raise InvalidPlanError(f"its plan certifies only [{low}, {high}]")

    def claim(self) -> str:
        formula, variables, bounds, simplices = self.integral
        mesh = f"the file's {len(simplices)} simplices, where any overlap counts again,"
        domain = " x ".join(f"({a!r}, {b!r})" for a, b in bounds) or mesh
        names = "" if variables is None else f", in the variables {list(variables)},"
        ends = ", ".join(" + I ".join(str(list(part)) for part in parts) for parts in self.ends)
        return (
            f"the integral of {formula!r} over {domain}{names} lies in {ends}, each component with "
            f"probability 1 - {float(self.delta) or self.delta}, if the key was drawn at random "
            "after the integral and the plan were fixed, which no file can show"
        )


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
    raise _malformed(f"{shown(data)} is not of the type {getattr(kind, '__name__', kind)}")


_fields_of = cache(typing.get_type_hints)


def _malformed(reason: str) -> BadValueError:
    return BadValueError(f"this is no certificate of an interval: {reason}")
