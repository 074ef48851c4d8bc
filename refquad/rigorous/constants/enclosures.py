"""Balls about constant trees, at whatever precision cancellation calls for."""

from collections.abc import Iterator
from functools import lru_cache

from flint import acb, ctx, fmpq

from refquad.formulas.primitives import check_enclosable, in_primitives
from refquad.formulas.tree import Node, fold
from refquad.rigorous.balls import is_accurate, working_precision
from refquad.rigorous.values import Value, apply

# The last is about 5,000 digits.
PRECISIONS = (128, 512, 2048, 16384)


@lru_cache(maxsize=4096)
def value_with(constant: Node, bits: int) -> Value:
    """The value, worked out with this many bits. Any number of them may be lost."""
    check_enclosable(constant)
    with working_precision(bits):
        return fold(in_primitives(constant), _visit)


def _visit(node: Node, arguments: list[Value]) -> Value:
    return node.value if node.is_rational else apply(node.op, *arguments)


def narrowing_balls(constant: Node) -> Iterator[acb]:
    for bits in PRECISIONS:
        value = value_with(constant, bits)
        with working_precision(bits):
            ball = acb(value)
        yield ball


def enclose(constant: Node, bits: int | None = None) -> Value:
    """The value with `bits` right bits, if they are in reach. The default is Arb's precision."""
    if constant.is_rational:
        return constant.value
    bits = bits or ctx.prec
    for guard in (32, *PRECISIONS[1:]):
        value = value_with(constant, bits + guard)
        if isinstance(value, fmpq) or is_accurate(value, bits):
            break
    return value


def ball_about(constant: Node, bits: int) -> acb:
    value = enclose(constant, bits)
    with working_precision(bits):
        return acb(value)
