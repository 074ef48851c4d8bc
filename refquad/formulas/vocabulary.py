"""The names that a formula may use, and the limits on the size of its numbers."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

from flint import fmpq

from refquad import limits
from refquad.formulas.arithmetic import add, call, divide, mul, power, split_coefficient, terms_of
from refquad.formulas.tree import (
    ANALYTIC,
    BESSEL,
    HALF,
    IMAGINARY_UNIT,
    MINUS_ONE,
    PI,
    E,
    Node,
    rational,
)

CONSTANTS = {
    **dict.fromkeys(("pi", "Pi", "PI"), PI),
    **dict.fromkeys(("e", "E"), E),
    "I": IMAGINARY_UNIT,
}
TRUTHS = {"True": 1, "true": 1, "False": 0, "false": 0}


def checked_power(base: Node, exponent: Node) -> Node:
    if exponent.is_rational and base != E:
        size = int(abs(exponent.value).floor())
        limits.EXPONENT.check(size)
        limits.NUMBER_DIGITS.check(size * (_digits(split_coefficient(base)[0]) - 1))
    return power(base, exponent)


def checked_product(*factors: Node) -> Node:
    _check_together(split_coefficient(factor)[0] for factor in factors)
    return mul(*factors)


def checked_sum(*terms: Node) -> Node:
    # Like terms are added over the product of their denominators, at worst.
    denominators = defaultdict(set)
    for coefficient, rest in (split_coefficient(x) for term in terms for x in terms_of(term)):
        denominators[frozenset(rest)].add(coefficient.q)
    for alike in denominators.values():
        _check_together(map(fmpq, alike))
    return add(*terms)


def check_size(tree: Node) -> None:
    """Refuse a node whose own coefficients or exponents have grown past the limits."""
    for coefficient, factors in map(split_coefficient, terms_of(tree)):
        limits.NUMBER_DIGITS.check(_digits(coefficient))
        for factor in factors:
            if factor.op == "power" and factor.args[1].is_rational:
                limits.EXPONENT.check(int(abs(factor.args[1].value).floor()))


def _check_together(numbers: Iterable[fmpq]) -> None:
    """Some may cancel, so there is room to spare; the result is checked in full."""
    limits.NUMBER_DIGITS.check(sum(map(_digits, numbers)) // 4)


def _digits(number: fmpq) -> int:
    return math.ceil(math.log10(int(max(abs(number.p), number.q))))


class Function(NamedTuple):
    build: Callable[..., Node]
    arguments: int | None = 1  # None: two or more


def _logarithm(base: int, argument: Node) -> Node:
    return divide(call("log", argument), call("log", rational(base)))


def _normal_density(x: Node) -> Node:
    bell = call("exp", mul(rational(-1, 2), power(x, rational(2))))
    return divide(bell, power(mul(rational(2), PI), HALF))


_SAME_NAME = ANALYTIC | {"cot", "sec", "csc", "abs", "floor", "ceiling", "sign", "re", "im"}
_OTHER_NAME = {
    **{f"arc{name[1:]}": name for name in ANALYTIC if name.startswith("a")},
    "ln": "log",
    "ceil": "ceiling",
    "lgamma": "loggamma",
    "gammaln": "loggamma",
}

# By lower-case name.
FUNCTIONS = {
    **{name.lower(): Function(partial(call, name)) for name in _SAME_NAME},
    **{name: Function(partial(call, name), 2) for name in (*BESSEL, "beta")},
    **{spelling: Function(partial(call, name)) for spelling, name in _OTHER_NAME.items()},
    "log2": Function(partial(_logarithm, 2)),
    "log10": Function(partial(_logarithm, 10)),
    "sqrt": Function(lambda x: power(x, HALF)),
    "normpdf": Function(_normal_density),
    "normcdf": Function(lambda x: mul(HALF, call("erfc", mul(MINUS_ONE, power(HALF, HALF), x)))),
    "heaviside": Function(lambda x: call("heaviside", x, HALF)),
    "pow": Function(checked_power, 2),
    "min": Function(partial(call, "min"), None),
    "max": Function(partial(call, "max"), None),
}
