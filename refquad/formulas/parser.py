"""The formula parser: recursive descent over an allowed syntax. Nothing is run as Python.

    formula    = "[" either {"," either} "]" | either
    either     = both {"|" both}
    both       = comparison {"&" comparison}
    comparison = "~" comparison | sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
    sum        = product {("+" | "-") product}
    product    = signed {["*" | "/"] signed}
    signed     = {"+" | "-"} atom [superscript | "^" signed]
    atom       = number | name | name "(" either {"," either} ")" | "(" either ")"

A condition used as a number is 1 where it holds and 0 elsewhere.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple, TypeAlias, TypeVar

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.formulas.arithmetic import call, negated
from refquad.formulas.tokens import Token, refusal, tokenize
from refquad.formulas.tree import MINUS_ONE, Node, rational
from refquad.formulas.variables import Variables
from refquad.formulas.vocabulary import (
    CONSTANTS,
    FUNCTIONS,
    TRUTHS,
    check_size,
    checked_power,
    checked_product,
    checked_sum,
)
from refquad.parameters import as_fraction

_Item = TypeVar("_Item")
# The tree's operation, and whether it takes the sides in the order typed.
_RELATIONS = {
    "<": ("lt", True),
    "<=": ("le", True),
    ">": ("lt", False),
    ">=": ("le", False),
    "==": ("eq", True),
    "!=": ("ne", True),
}


class _Condition(NamedTuple):
    tree: Node


_Operand: TypeAlias = Node | _Condition


def parse_formula(
    formula: str, variables: Variables, finish: Callable[[Node], Node]
) -> Node | list[Node]:
    """The tree, or the list of components, that a formula spells.

    Each new node passes through `finish`, so that what is wrong with a constant is reported at
    its place in the text.
    """
    return _Parser(formula, variables, finish).formula()


class _Parser:
    def __init__(self, formula: str, variables: Variables, finish: Callable[[Node], Node]) -> None:
        self.text, self.variables, self.finish = formula, variables, finish
        self.tokens = tokenize(formula)
        self.position = self.depth = 0
        self.open_exponent_end = -1  # where the last power such as e^2 ended

    @property
    def next(self) -> Token:
        return self.tokens[self.position]

    def accept(self, *operators: str) -> str | None:
        token = self.next
        if token.kind != "operator" or token.text not in operators:
            return None
        self.position += 1
        return token.text

    def expect(self, operator: str) -> None:
        if not self.accept(operator):
            raise self.unexpected(f"'{operator}'")

    def refuse(self, reason: str, token: Token | None = None) -> BadValueError:
        return refusal(self.text, (token or self.next).start, reason)

    def unexpected(self, wanted: str) -> BadValueError:
        found = "the end" if self.next.kind == "end" else shown(self.next.text)
        hints = {
            ",": "; a comma here is ambiguous: write 0.5 for a half, [f, g] for two components",
            "|": "; write abs(x) for |x|",
            "[": "; group with round brackets, and write x1, x2 for the variables",
        }
        return self.refuse(f"expected {wanted}, found {found}{hints.get(self.next.text, '')}")

    @contextmanager
    def nested(self) -> Iterator[None]:
        self.depth += 1
        limits.FORMULA_DEPTH.check(self.depth)
        yield
        self.depth -= 1

    def build(self, token: Token, constructor: Callable[..., Node], *arguments: object) -> Node:
        try:
            tree = constructor(*arguments)
            check_size(tree)
            tree = self.finish(tree)
        except BadValueError as objection:
            raise self.refuse(str(objection), token) from None
        if tree.op == "undefined":
            raise self.refuse(f"this gives {tree.value}", token)
        return tree

    def separated(self, item: Callable[[], _Item], operator: str) -> list[_Item]:
        items = [item()]
        while self.accept(operator):
            items.append(item())
        return items

    def formula(self) -> Node | list[Node]:
        result: Node | list[Node]
        if self.accept("["):
            result = self.separated(self.value, ",")
            self.expect("]")
        else:
            result = self.value()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return result

    def value(self) -> Node:
        return _number(self.either())

    def condition(self, operand: _Operand) -> Node:
        if isinstance(operand, Node):
            raise self.refuse("expected a condition, such as x < 1, before this")
        return operand.tree

    def joined(self, op: str, operands: list[_Operand]) -> _Operand:
        return _Condition(call(op, *map(self.condition, operands))) if operands[1:] else operands[0]

    def either(self) -> _Operand:
        return self.joined("or", self.separated(self.both, "|"))

    def both(self) -> _Operand:
        return self.joined("and", self.separated(self.comparison, "&"))

    def comparison(self) -> _Operand:
        if self.accept("~"):
            with self.nested():
                return _Condition(call("not", self.condition(self.comparison())))
        left, relations = self.sum(), []
        while relation := self.accept(*_RELATIONS):
            token, right, (op, in_order) = self.next, _number(self.sum()), _RELATIONS[relation]
            sides = (_number(left), right) if in_order else (right, _number(left))
            relations.append(self.build(token, call, op, *sides))
            left = right
        return _Condition(call("and", *relations)) if relations else left

    def sum(self) -> _Operand:
        start, terms = self.next, [self.product()]
        while sign := self.accept("+", "-"):
            term = _number(self.product())
            terms.append(term if sign == "+" else negated(term))
        return self.build(start, checked_sum, *map(_number, terms)) if terms[1:] else terms[0]

    def product(self) -> _Operand:
        start, factors, divided = self.next, [self.signed()], False
        while operator := self.accept("*", "/") or self.implied_product(divided):
            token, factor = self.next, _number(self.signed())
            divided = operator == "/"
            factors.append(
                self.build(token, checked_power, factor, MINUS_ONE) if divided else factor
            )
        if not factors[1:]:
            return factors[0]
        return self.build(start, checked_product, *map(_number, factors))

    def implied_product(self, after_division: bool) -> str | None:
        if self.next.kind != "name" and self.next.text != "(":
            return None
        if after_division:
            raise self.refuse("a product such as 1/2x is ambiguous: write (1/2)*x or 1/(2*x)")
        if self.next.start == self.open_exponent_end:
            raise self.refuse("a power such as e^2x is ambiguous: write e^(2*x) or e^2*x")
        return "*"

    def signed(self) -> _Operand:
        signs = []
        while sign := self.accept("+", "-"):
            signs.append(sign)
        start, operand = self.next, self.atom()
        if self.next.kind == "superscript":
            exponent = self.build(self.next, _rational, self.next.text)
            self.position += 1
            operand = self.build(start, checked_power, _number(operand), exponent)
        elif self.accept("^"):
            base = _number(operand)
            with self.nested():
                operand = self.build(start, checked_power, base, _number(self.signed()))
            last = self.tokens[self.position - 1]
            if not base.axes and last.text != ")":
                self.open_exponent_end = last.end
        return negated(_number(operand)) if signs.count("-") % 2 else operand

    def atom(self) -> _Operand:
        token = self.next
        if self.accept("("):
            with self.nested():
                inner = self.either()
            self.expect(")")
            return inner
        if token.kind not in ("number", "name"):
            raise self.unexpected("a number, a name or '('")
        self.position += 1
        if token.kind == "number":
            return self.build(token, _rational, token.text)
        if not self.variables.declares(token.text):
            if token.text in CONSTANTS:
                return CONSTANTS[token.text]
            if token.text in TRUTHS:
                return _Condition(rational(TRUTHS[token.text]))
            if token.text.lower() in (*FUNCTIONS, "piecewise"):
                return self.call(token)
            if self.next.text == "(" and not self.variables.is_usual(token.text):
                known = ", ".join(sorted([*FUNCTIONS, "Piecewise"]))
                raise self.refuse(f"unknown function {shown(token.text)}; there are {known}", token)
        return self.build(token, self.variables.node, token.text)

    def call(self, name: Token) -> Node:
        if not self.accept("("):
            raise self.refuse(f"write {name.text}(x), with brackets right after the name")
        function = FUNCTIONS.get(name.text.lower())
        with self.nested():
            groups = self.separated((lambda: [self.value()]) if function else self.piece, ",")
        arguments = [argument for group in groups for argument in group]
        self.expect(")")
        if function is None:
            return self.build(name, call, "piecewise", *arguments)
        if len(arguments) != (function.arguments or max(2, len(arguments))):
            raise self.refuse(
                f"{name.text} takes {function.arguments or 'at least 2'} argument(s), not "
                f"{len(arguments)}; decimals are written with a point, as in 0.5",
                name,
            )
        return self.build(name, function.build, *arguments)

    def piece(self) -> list[Node]:
        self.expect("(")
        value = self.value()
        self.expect(",")
        condition = self.condition(self.either())
        self.expect(")")
        return [value, condition]


def _number(operand: _Operand) -> Node:
    return operand if isinstance(operand, Node) else operand.tree


def _rational(text: str) -> Node:
    return rational(*as_fraction(text, "a number").as_integer_ratio())
