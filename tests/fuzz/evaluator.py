"""The value of a tree, without SymPy or refquad.

Values are Fractions for as long as they can be, and then numbers of a private mpmath context.
Every rounded result is disturbed at random in its last places, so that a lost term (1 + tiny)
leaves noise, and not a clean wrong value. A walk records its witnesses: each function's argument,
and each gap that a decision rests on. A value stands only if the witnesses of two walks agree.
This is strong evidence, and no proof.
"""

import math
import operator
import random
from fractions import Fraction
from functools import cache, lru_cache, reduce
from typing import NamedTuple

import mpmath

from tests.fuzz.trees import RELATIONS, is_constant

RUNGS = (200, 2000, 4000)  # bits, so about 60, 600 and 1200 digits
_GUARD = 40
_ORDERS = dict(zip(RELATIONS, ("lt", "le", "gt", "ge", "eq", "ne"), strict=True))
_RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_ONE_AT_ZERO = ("exp", "cos", "cosh", "sec", "erfc")
_INVERSES = ("asin", "acos", "atan", "acot", "asinh", "acosh", "atanh")
_WITH_CUTS = ("log", "sqrt", "arg", *_INVERSES)
_LARGEST = {  # past these, mpmath takes too long
    **dict.fromkeys(("exp", "sinh", "cosh", "tanh", "coth"), 10**7),
    **dict.fromkeys(("sin", "cos", "tan", "cot", "sec", "csc"), 10**400),
    **dict.fromkeys(("erf", "erfc", "erfi", "gamma"), 100),
    **dict.fromkeys(_WITH_CUTS, mpmath.inf),
}


class Undecided(Exception):
    """The evaluator cannot tell."""


class Undefined(Exception):
    """The tree has no value: a pole, or `culprit` wants a real number and gets none."""

    def __init__(self, culprit=None):
        self.culprit = culprit


class Value(NamedTuple):
    middle: object
    error: object
    branches: tuple = ()  # what each decision chose


@cache
def context(bits):
    private = mpmath.MPContext()
    private.prec = bits
    return private


WIDE = context(RUNGS[-1] + 400)


def widened(value, mp=WIDE):
    if isinstance(value, Fraction):
        return mp.mpf(value.numerator) / value.denominator
    return mp.convert(value)


@lru_cache(maxsize=1000)
def _at_integer(name, n, bits):
    return getattr(context(bits), name)(n)


class Walk:
    """One evaluation, with relative noise of about 2^-bits."""

    def __init__(self, bits, seed=0):
        self.bits, self.mp = bits, context(bits + _GUARD)
        self.random = random.Random(bits + seed)
        self.witnesses, self.branches = [], []

    def outcome(self, tree, point):
        try:
            return self.value(tree, point)
        except Undefined as undefined:
            return undefined

    def noise(self, size):
        return self.mp.ldexp(size * (self.random.getrandbits(33) - 2**32), -self.bits - 32)

    def rounded(self, v):
        """Each part is disturbed by its own size, so that a real number stays real."""
        if v.imag:
            return self.mp.mpc(v.real + self.noise(v.real), v.imag + self.noise(v.imag))
        return v.real + self.noise(v.real) if v else Fraction(0)

    def inexact(self, v):
        if not isinstance(v, Fraction):
            return v
        if v.denominator == 1 and v.numerator.bit_length() < self.bits:
            return self.mp.mpf(v.numerator)
        return self.rounded(widened(v, self.mp))

    def witness(self, v):
        self.witnesses.append(v)
        return v

    def ring(self, op, a, b):
        if isinstance(a, Fraction) and isinstance(b, Fraction):
            return _RING[op](a, b)
        return self.rounded(_RING[op](self.inexact(a), self.inexact(b)))

    def side(self, a, b):
        gap = self.witness(self.ring("-", a, b))
        self.branches.append((gap > 0) - (gap < 0))
        return self.branches[-1]

    def value(self, tree, point):
        op = tree.op
        if op in ("number", "variable"):
            return tree.payload if op == "number" else point[tree.payload]
        if op == "at":
            return self.value(tree.args[0], tree.payload)
        if op == "same":
            return self.value(tree.args[1], point)
        if op == "Piecewise":
            for piece, condition in zip(tree.args[::2], tree.args[1::2], strict=True):
                if self.value(condition, point):
                    return self.value(piece, point)
            raise Undefined
        values = [self.value(a, point) for a in tree.args]
        if op in ("<", "<=", ">", ">=", "min", "max", "floor", "ceil", "heaviside"):
            if any(self.witness(v.imag) for v in values):
                raise Undefined(tree)
            return self.ordered(op, values)
        return self.applied(op, values)

    def ordered(self, op, values):
        if op in _ORDERS:
            return Fraction(getattr(operator, _ORDERS[op])(self.side(*values), 0))
        if op in ("min", "max"):
            wanted = 1 if op == "max" else -1
            return reduce(lambda a, b: a if self.side(a, b) == wanted else b, values)
        (v,) = values
        if op == "heaviside":
            return Fraction(1 + self.side(v, Fraction(0)), 2)
        if abs(v) > 10**400:
            raise Undecided
        nearest = Fraction(round(v) if isinstance(v, Fraction) else int(self.mp.nint(v)))
        side = self.side(v, nearest)
        result = nearest - (side < 0) if op == "floor" else nearest + (side > 0)
        self.branches[-1] = result
        return result

    def applied(self, op, values):
        if op in _RING:
            return reduce(lambda a, b: self.ring(op, a, b), values)
        if op in ("pi", "e", "I"):
            return self.rounded(self.mp.j if op == "I" else +getattr(self.mp, op))
        if op in ("True", "and", "or", "not"):
            return Fraction(any(values) if op == "or" else all(values) != (op == "not"))
        if op in ("==", "!="):
            self.branches.append(bool(self.witness(self.ring("-", *values))))
            return Fraction(self.branches[-1] == (op == "!="))
        if op == "/":
            return self.ring("*", values[0], self.power(values[1], Fraction(-1)))
        if op == "^":
            return self.power(*values)
        if op in ("re", "im", "conjugate", "abs", "sign"):
            return self.part(op, *values)
        if op in ("log2", "log10"):
            return self.applied("/", [self.function("log", v) for v in (*values, Fraction(op[3:]))])
        return self.function(op, *values)

    def part(self, op, v):
        if op in ("re", "im", "conjugate"):
            result = {"re": v.real, "im": v.imag, "conjugate": v.conjugate()}[op]
            return Fraction(result or 0) if isinstance(v, Fraction) or not result else result
        if v.imag:
            return self.rounded(abs(v) if op == "abs" else self.witness(v) / abs(v))
        side = Fraction(self.side(v, Fraction(0)))
        return side if op == "sign" else abs(v)

    def power(self, base, exponent):
        self.witness(base)
        if isinstance(exponent, Fraction) and exponent.denominator == 1 and abs(exponent) < 10**4:
            if not base and exponent < 0:
                raise Undefined
            if isinstance(base, Fraction) and abs(exponent) * _height(base) < 10**5:
                return base**exponent.numerator
            return self.rounded(self.inexact(base) ** int(exponent)) if exponent else Fraction(1)
        if not base:
            if self.witness(exponent.real) > 0:
                return base
            raise Undefined
        if isinstance(exponent, Fraction) and exponent.denominator == 2:
            return self.power(self.function("sqrt", base), 2 * exponent)
        return self.function("exp", self.ring("*", exponent, self.function("log", base)))

    def function(self, name, v):
        if name not in _LARGEST or abs(self.inexact(v)) > _LARGEST[name]:
            raise Undecided(name)
        if isinstance(v, Fraction) and (known := _rational_value(name, v)) is not None:
            return known
        z = self.witness(self.inexact(v))
        if name in _WITH_CUTS:
            self.witnesses += [z.real, z.imag, *([abs(z) - 1] if name in _INVERSES else [])]
            self.branches.append(z.imag > 0 if z.imag else (z < 0, name in _INVERSES and z > 1))
        try:
            if isinstance(v, Fraction) and v.denominator == 1 and abs(v) < 10**6:
                result = _at_integer(name, v.numerator, self.mp.prec)
            else:
                result = getattr(self.mp, name)(z)
        except (ZeroDivisionError, ValueError):
            raise Undefined from None
        if not self.mp.isfinite(result):
            raise Undefined
        if z.imag:  # mpmath's complex results are accurate as a whole, not part by part
            return result + self.mp.mpc(self.noise(abs(result)), self.noise(abs(result)))
        return self.rounded(result)


def _height(v):
    return max(v.numerator.bit_length(), v.denominator.bit_length())


def _rational_value(name, v):
    if name in _ONE_AT_ZERO and not v:
        return Fraction(1)
    if name == "sqrt" and v >= 0:
        root = Fraction(math.isqrt(v.numerator), math.isqrt(v.denominator))
        return root if root**2 == v else None
    if name == "gamma" and v.denominator == 1 and v > 0:
        return Fraction(math.factorial(v.numerator - 1))
    return None


def _agree(first, second, share):
    if len(first.witnesses) != len(second.witnesses) or first.branches != second.branches:
        return False
    mp = context(64)
    pairs = zip(first.witnesses, second.witnesses, strict=True)
    numbers = ((widened(a, mp), widened(b, mp)) for a, b in pairs if a is not b)
    return all(abs(a - b) <= share * abs(b) for a, b in numbers)


def evaluate(tree, point=(), rungs=RUNGS):
    """The value to 30 digits or more; at the last rung, to whatever absolute error is left."""
    for bits in rungs:
        coarse, fine = Walk(bits), Walk(bits + 100)
        try:
            rough, result = coarse.outcome(tree, point), fine.outcome(tree, point)
        except Undecided:
            continue
        if not _agree(coarse, fine, 1e-15) or type(rough) is Undefined is not type(result):
            continue
        if isinstance(result, Undefined):
            raise result
        middle = widened(result)
        error = 2**20 * abs(widened(rough) - middle) + WIDE.ldexp(abs(middle), -RUNGS[-1])
        if error <= 1e-30 * abs(middle) or bits == rungs[-1]:
            return Value(middle, error, tuple(fine.branches))
    raise Undecided


class _Doubles(Walk):
    """A walk with a little more noise than doubles have, and constants rounded once."""

    def __init__(self, seed):
        super().__init__(49, seed)

    def value(self, tree, point):
        if tree.args and is_constant(tree):
            exact = evaluate(tree)
            if exact.error > 1e-30 * abs(exact.middle):
                raise Undecided
            v = self.rounded(self.mp.convert(exact.middle))
        elif tree.op == "same":
            v = self.value(tree.args[0], point)
        else:
            v = super().value(tree, point)
        if v and not 1e-100 < abs(self.inexact(v)) < 1e100:
            raise Undecided
        # Sums and products of short binary fractions are exact, in whatever order.
        if isinstance(v, Fraction) and (tree.op == "/" or 2**10 % v.denominator or abs(v) > 2**20):
            return self.rounded(widened(v, self.mp))
        return v


def stays_undefined(tree):
    """Whether no rounding gives it a value, as one does to acosh(1 - 1e-20) < 1."""
    return all(isinstance(_Doubles(seed).outcome(tree, ()), Undefined) for seed in range(24))


def in_doubles(tree):
    """The true value, with the error that double arithmetic may add to it."""
    walks = [_Doubles(seed) for seed in range(4)]
    results = [walk.outcome(tree, ()) for walk in walks]
    if any(isinstance(r, Undefined) for r in results):
        raise Undecided
    true = evaluate(tree)
    spread = max(abs(widened(r) - true.middle) for r in results)
    if not all(_agree(walk, walks[0], 1e-4) for walk in walks[1:]):
        raise Undecided
    if spread > 1e-5 * abs(true.middle):
        raise Undecided
    return Value(true.middle, 100 * spread + 1e-13 * abs(true.middle))
