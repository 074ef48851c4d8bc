"""Proofs that a constant is exactly 0, which no ball alone can give.

The constant is multiplied out, as a polynomial in its transcendental parts. It is 0 if all the
coefficients are. Those are algebraic, and Liouville's inequality keeps an algebraic number of
degree at most D and logarithmic height at most h away from 0: it is 0, or at least 2^(-D h) in
size. A ball within that distance of 0 is therefore a proof.

The test is sound and not complete. It does not know, say, that sin(1)^2 + cos(1)^2 = 1.
"""

import math
from collections import defaultdict
from functools import lru_cache

from flint import acb, arb, fmpq, fmpz

from refquad.formulas.arithmetic import (
    add,
    call,
    divide,
    expanded,
    mul,
    negated,
    power,
    product_key,
    rebuilt,
    split_coefficient,
    terms_of,
)
from refquad.formulas.primitives import in_primitives
from refquad.formulas.tree import HALF, IMAGINARY_UNIT, ONE, PI, ZERO, Node, fold, nodes, rational
from refquad.rigorous.balls import working_precision
from refquad.rigorous.constants.enclosures import narrowing_balls, value_with

_MOST_BITS = 2**17
_MOST_DENOMINATORS = 12
_LARGEST_GAMMA = 1_000
_ODD = frozenset({"sin", "sinh", "tanh", "asin", "atan", "asinh", "atanh", "erf", "erfi"})
_EVEN = frozenset({"cos", "cosh"})


@lru_cache(maxsize=1024)
def is_zero(constant: Node) -> bool:
    """Whether it is proved to be 0."""
    if constant.is_rational:
        return constant == ZERO
    # A finite ball shows that it is defined, so that its denominators may be cleared.
    ball = next((ball for ball in narrowing_balls(constant) if ball.is_finite()), None)
    if ball is None or not ball.contains(0):
        return False
    numerator = _numerator(fold(in_primitives(constant), _standard))
    if numerator is None:
        return False
    coefficients = defaultdict(list)
    for factor, rest in map(split_coefficient, terms_of(numerator)):
        algebraic = [x for x in rest if _height(x) is not None]
        others = product_key([x for x in rest if _height(x) is None])
        coefficients[others].append(mul(rational(factor), *algebraic))
    return all(_is_algebraic_zero(add(*terms)) for terms in coefficients.values())


def _standard(node: Node, arguments: list[Node]) -> Node:
    """One spelling for numbers that have several."""
    if node.op in ("add", "mul", "power") or len(arguments) != 1:
        return rebuilt(node, arguments)
    op, argument = node.op, expanded(arguments[0]) or arguments[0]
    coefficient, factors = split_coefficient(argument)
    if op == "tan":
        return divide(_standard(Node("sin"), [argument]), _standard(Node("cos"), [argument]))
    if op in ("sin", "cos") and factors == (PI,):
        return _cosine(coefficient if op == "cos" else fmpq(1, 2) - coefficient)
    if op == "exp" and set(factors) == {PI, IMAGINARY_UNIT}:
        return add(_cosine(coefficient), mul(IMAGINARY_UNIT, _cosine(fmpq(1, 2) - coefficient)))
    if op == "gamma" and argument.is_rational and abs(argument.value) < _LARGEST_GAMMA:
        return _gamma(argument.value)
    if op == "log":
        return _logarithm(argument)
    if op in _ODD | _EVEN and _is_positive(opposite := expanded(negated(argument)) or ZERO):
        return mul(rational(-1 if op in _ODD else 1), call(op, opposite))
    return call(op, argument)


def _cosine(turn: fmpq) -> Node:
    """cos(pi turn), with the angle reduced to the first quadrant."""
    turn = abs(turn - 2 * ((turn + 1) / 2).floor())
    sign, turn = (1, turn) if 2 * turn <= 1 else (-1, 1 - turn)
    return mul(rational(sign), Node("cos", (mul(rational(turn), PI),))) if turn else rational(sign)


def _gamma(x: fmpq) -> Node:
    """From its value in (0, 1], by gamma(x + 1) = x gamma(x). That at 1/2 is sqrt(pi)."""
    steps = int(x.ceil()) - 1
    start = x - steps
    known = {fmpq(1): ONE, fmpq(1, 2): power(PI, HALF)}.get(
        start, Node("gamma", (rational(start),))
    )
    above, below = ([rational(start + k) for k in ks] for ks in (range(steps), range(steps, 0)))
    return divide(mul(known, *above), mul(*below))


def _logarithm(argument: Node) -> Node:
    if argument.is_rational and argument.value > 0:
        sides = ((1, argument.value.p), (-1, argument.value.q))
        return add(
            *(
                mul(rational(sign * k), Node("log", (rational(prime),)))
                for sign, number in sides
                for prime, k in small_factors(number)
            )
        )
    if argument.op == "mul" and all(map(_is_positive, argument.args)):
        return add(*map(_logarithm, argument.args))
    if argument.op == "power" and argument.args[1].is_rational and _is_positive(argument.args[0]):
        return mul(argument.args[1], _logarithm(argument.args[0]))
    return call("log", argument)


def small_factors(number: fmpz) -> list[tuple[fmpz, int]]:
    """Primes and their powers. What trial division leaves counts as one more."""
    return [(prime, int(k)) for prime, k in number.factor(trial_limit=3_000)]


def _is_positive(constant: Node) -> bool:
    ball = next(narrowing_balls(constant))
    return bool(ball.imag.is_zero() and ball.real > 0)


def _numerator(constant: Node) -> Node | None:
    """The constant times some numbers that are not 0, multiplied out and free of quotients."""
    for _ in range(_MOST_DENOMINATORS):
        if (polynomial := expanded(constant)) is None:
            return None
        factors = (x for term in terms_of(polynomial) for x in split_coefficient(term)[1])
        quotients = [x for x in factors if x.op == "power" and _is_quotient(*x.args)]
        if not quotients:
            return polynomial
        base, exponent = min(quotients, key=lambda x: x.args[1].value).args
        constant = add(
            *(mul(term, power(base, negated(exponent))) for term in terms_of(polynomial))
        )
    return None


def _is_quotient(base: Node, exponent: Node) -> bool:
    return base.op == "add" and exponent.is_integer and bool(exponent.value < 0)


def _angle(node: Node) -> fmpq | None:
    """The r of cos(pi r)."""
    if node.op != "cos":
        return None
    turn, factors = split_coefficient(node.args[0])
    return turn if factors == (PI,) else None


@lru_cache(maxsize=1024)
def _height(node: Node) -> int | None:
    """At least the absolute logarithmic height, in bits. None unless the form is algebraic.

    Heights add up over products, and over sums with log(terms) more. A power multiplies one by
    the size of its exponent. Roots of unity have height 0, and cos(pi r) is the mean of two.
    """
    if node.is_rational:
        return int(node.value.height_bits())
    if node.op == "I" or _angle(node) is not None:
        return 2
    if node.op == "power" and node.args[1].is_rational:
        base = _height(node.args[0])
        return None if base is None else int((base * abs(node.args[1].value)).ceil())
    if node.op not in ("add", "mul"):
        return None
    heights = [height for height in map(_height, node.args) if height is not None]
    return sum(heights) + len(heights).bit_length() if len(heights) == len(node.args) else None


def _degree(algebraic: Node) -> int:
    """At least the degree of the field that its roots, cosines and I generate."""
    orders: dict[Node, int] = defaultdict(lambda: 1)
    for node in nodes(algebraic, lambda node: node.op == "cos"):
        if node.op == "power":
            orders[node.args[0]] = math.lcm(orders[node.args[0]], int(node.args[1].value.q))
        elif (turn := _angle(node)) is not None:  # all lie in one field, Q(cos(pi / order))
            orders[PI] = math.lcm(orders[PI], int(turn.q))
    return math.prod(orders.values()) * (2 if "I" in algebraic.ops else 1)


def _is_algebraic_zero(number: Node) -> bool:
    if number.is_rational:
        return number == ZERO
    height = _height(number)
    if height is None or not next(narrowing_balls(number)).contains(0):
        return False
    gap = _degree(number) * height + 1
    bits = 2 * gap + 64
    while bits <= _MOST_BITS:
        with working_precision(bits):
            ball = acb(value_with(number, bits))
            if not ball.contains(0):
                return False
            if ball.abs_upper() < arb(2) ** -gap:
                return True
        bits *= 2
    return False
