"""The certificate of a true integral: its file, read as a stranger's, and its check."""

import dataclasses
import json
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from flint import acb, fmpq, fmpz

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.formulas.parser import parse_formula
from refquad.formulas.primitives import in_primitives
from refquad.formulas.printing import as_text
from refquad.formulas.tree import Node
from refquad.formulas.variables import Variables
from refquad.kernel import steps
from refquad.kernel.balls import precision
from refquad.kernel.regions import StatedIntegral, pieces_of
from refquad.kernel.steps import Step, require
from refquad.rigorous.work import FactorPlan, Mapper, proved

FORMAT, VERSION = "refquad-true-integral", 1
Ends: TypeAlias = tuple[str, str]  # decimal numbers

_KEYS = {"format", "version", "formula", "variables", "component", "claim", "reach", "plans"}
_NUMBER = re.compile(r"(-?[0-9]+)(?:/([0-9]*[1-9][0-9]*)|\.?([0-9]*)(?:e(-?[0-9]{1,7}))?)")
_LISTED_SIMPLICES = 8  # in the words of a claim
_LONGEST_NUMBER = 150_000  # characters, enough for a cut at the highest precision


class Certificate(NamedTuple):
    integral: StatedIntegral
    component: int | None  # of a formula that is a list
    real: Ends
    imag: Ends | None  # None makes no claim on the imaginary part
    reach: int
    plans: list[FactorPlan]

    def check(self, mapper: Mapper = map) -> None:
        """Raises UnprovedError unless the kernel's enclosure lies within the claim."""
        with precision(64):
            f, limits = self.integral.parsed()
            components: dict[Any, Node] = dict(enumerate(f)) if isinstance(f, list) else {None: f}
            if self.component not in components:
                raise _malformed("its component is not one of its formula")
            pieces = pieces_of(
                components[self.component], limits, self.integral.simplices, self.reach
            )
        ball: acb = proved(pieces, self.plans, mapper)
        require(ball.is_finite(), "its plan does not bound the integral")
        with precision(2 * max(plan.bits for plan in self.plans)):
            for part, ends in ((ball.real, self.real), (ball.imag, self.imag)):
                holds = ends is None or exact_value(ends[0]) <= part <= exact_value(ends[1])
                require(holds, f"its plan proves only {part.str(40, more=True)}")

    def claim(self) -> str:
        formula, variables, bounds, simplices = self.integral
        subject = "" if self.component is None else f"component {self.component} of "
        if simplices:
            listed = json.dumps(simplices[:_LISTED_SIMPLICES], default=str).replace('"', "")
            more = len(simplices) - _LISTED_SIMPLICES
            domain = f"the simplices {listed}" + f" and {more} more in the file" * (more > 0)
        else:
            domain = " x ".join(f"({a!r}, {b!r})" for a, b in bounds)
        names = "" if variables is None else f", in the variables {list(variables)},"
        parts = (("a real", self.real), ("an imaginary", self.imag))
        ends = " and ".join(f"{name} part in [{x[0]}, {x[1]}]" for name, x in parts if x)
        return f"the integral of {subject}{formula!r} over {domain}{names} has {ends}"

    def as_json(self) -> str:
        """One step to a line."""
        formula, variables, bounds, simplices = self.integral
        head = {
            "format": FORMAT,
            "version": VERSION,
            "formula": formula,
            "variables": variables,
            "component": self.component,
            **({"simplices": simplices} if simplices else {"bounds": bounds}),
            "claim": {"real": self.real, "imag": self.imag},
            "reach": self.reach,
        }
        plans = (
            f'{{"bits": {bits}, "steps": [\n    '
            + ",\n    ".join(map(_step_as_json, plan))
            + "\n  ]}"
            for bits, plan in self.plans
        )
        lines = [f'"{key}": {json.dumps(value, default=str)}' for key, value in head.items()]
        return "{\n  " + ",\n  ".join([*lines, f'"plans": [{", ".join(plans)}]']) + "\n}\n"


def _step_as_json(step: Step) -> str:
    values = [getattr(step, field.name) for field in dataclasses.fields(step)]
    name = next(name for name, (kind, *_) in _STEPS.items() if isinstance(step, kind))
    return json.dumps(
        [name, *values], default=lambda x: as_text(x) if isinstance(x, Node) else str(x)
    )


def from_json(document: dict[str, Any]) -> Certificate:
    domain = "simplices" if "simplices" in document else "bounds"
    if _whole(document.get("version")) != VERSION:
        raise _malformed(f"its version is not {VERSION}; a later refquad may read it")
    if strays := set(document) ^ {*_KEYS, domain}:
        raise _malformed(f"the entry {shown(min(strays))} is missing or unknown")
    formula, variables = (
        _text(document["formula"]),
        _optional(_list_of(_text))(document["variables"]),
    )
    if domain == "bounds":
        integral = StatedIntegral(
            formula, variables, _list_of(_list_of(_text, 2))(document[domain])
        )
    else:
        integral = StatedIntegral(formula, variables, (), _simplices(document[domain]))
    limits.DIMENSION.check(len(integral.bounds))
    real, imag = _entries(document["claim"], "real", "imag")
    plans = _list_of(_plan)(document["plans"])
    if not (plans and (integral.bounds or integral.simplices)):
        raise _malformed("it has no domain or no plan")
    ends, component = _list_of(_decimal, 2), _optional(_whole)(document["component"])
    return Certificate(
        integral,
        component,
        ends(real),
        _optional(ends)(imag),
        _positive(document["reach"]),
        list(plans),
    )


def exact_value(text: str) -> fmpq:
    """Of a fraction or a decimal number, which may be longer than Python's int() will read."""
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None
    if match is None:
        raise _malformed(f"{shown(text)} is not a number")
    whole, denominator, decimals, exponent = match.groups("")
    limits.MAGNITUDE.check(abs(int(exponent or 0)))
    return fmpq(fmpz(whole + decimals), fmpz(denominator or 1)) * fmpq(10) ** (
        int(exponent or 0) - len(decimals)
    )


def _malformed(reason: str) -> BadValueError:
    return BadValueError(f"this is no certificate that refquad can read: {reason}")


def _checked(
    kind: type, name: str, holds: Callable[[Any], bool] = lambda _: True
) -> Callable[[Any], Any]:
    def read(value: Any) -> Any:
        if type(value) is not kind or not holds(value):
            raise _malformed(f"{shown(value)} stands where {name} belongs")
        return value

    return read


_text, _flag = _checked(str, "text"), _checked(bool, "true or false")
_whole = _checked(int, "a whole number from 0", lambda k: 0 <= k < 10**9)
_positive = _checked(int, "a whole number from 1", lambda k: 1 <= k < 10**9)
_small = _checked(int, "a whole number from 1 to 64", lambda k: 1 <= k <= 64)
_decimal = _checked(str, "a number", lambda text: exact_value(text) is not None)


def _rational(value: Any) -> fmpq:
    return exact_value(_text(value))


def _constant(value: Any) -> Node:
    tree = parse_formula(_text(value), Variables(0), lambda node: node)
    return in_primitives(_checked(Node, "a constant")(tree))


def _optional(read: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else read(value)


def _list_of(read: Callable[[Any], Any], length: int | None = None) -> Callable[[Any], Any]:
    is_list = _checked(list, f"a list of {length or 'entries'}", lambda x: length in (None, len(x)))
    return lambda value: tuple(map(read, is_list(value)))


def _entries(value: Any, *keys: str) -> list[Any]:
    table = _checked(dict, f"an object with {' and '.join(keys)}", lambda x: set(x) == set(keys))(
        value
    )
    return [table[key] for key in keys]


def _simplices(value: Any) -> Any:
    first = _checked(list, "a list of simplices", bool)(value)[0]
    d = len(_checked(list, "a list of corners", lambda x: len(x) > 1)(first)) - 1
    limits.DIMENSION.check(d)
    limits.PROOF_SIMPLICES.check(len(value))
    return _list_of(_list_of(_list_of(_rational, d), d + 1))(value)


def _plan(value: Any) -> FactorPlan:
    bits, listed = _entries(value, "bits", "steps")
    return FactorPlan(
        _checked(int, "a precision", lambda k: k > 1)(bits), list(_list_of(_step)(listed))
    )


def _step(value: Any) -> Step:
    name, *values = _checked(list, "a step", lambda x: bool(x) and str(x[0]) in _STEPS)(value)
    kind, *readers = _STEPS[name]
    if len(values) != len(readers):
        raise _malformed(
            f"the step {shown(value)} does not have {len(readers)} entries after its name"
        )
    return kind(*(read(x) for read, x in zip(readers, values, strict=True)))  # type: ignore[no-any-return]


_STEPS: dict[str, tuple[Any, ...]] = {
    "cut": (steps.Cut, _whole, _rational),
    "split": (steps.Split, _whole, _constant),
    "power": (steps.Power, _whole, _flag, _small),
    "flatten": (steps.Flatten, _whole),
    "corner": (steps.Corner, _whole, _whole),
    "draw out": (steps.DrawOut, _list_of(_whole), _small),
    "decide": (steps.Decide, _positive),
    "range": (steps.Range, _list_of(_whole)),
    "gauss": (steps.Gauss, _list_of(_positive), _list_of(_rational), _list_of(_whole)),
}
