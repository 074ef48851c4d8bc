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
from typing import Any

import sympy

from refquad import limits
from refquad.errors import BadValueError, shown
from refquad.formulas.tokens import Token, refusal, tokenize
from refquad.formulas.variables import Variables
from refquad.formulas.vocabulary import (
    CONSTANTS,
    FUNCTIONS,
    checked,
    comparison,
    power,
    product,
    total,
)
from refquad.parameters import as_fraction

_RELATIONS = ("<", "<=", ">", ">=", "==", "!=")


def parse_formula(formula: str, variables: Variables) -> sympy.Expr | list[sympy.Expr]:
    """The expression, or the list of components, that a formula spells."""
    return _Parser(formula, variables).formula()


class _Parser:
    def __init__(self, formula: str, variables: Variables) -> None:
        self.text, self.variables = formula, variables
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

    def build(self, token: Token, constructor: Callable[..., Any], *arguments: Any) -> Any:
        """Call into SymPy, and place what it objects to (say, I < x) at the token."""
        try:
            built = constructor(*arguments)
            return checked(built) if isinstance(built, sympy.Expr) else built
        except (ValueError, TypeError, ArithmeticError, NotImplementedError) as objection:
            raise self.refuse(str(objection).strip(), token) from None

    def separated(self, item: Callable[[], Any], operator: str) -> list[Any]:
        items = [item()]
        while self.accept(operator):
            items.append(item())
        return items

    def formula(self) -> sympy.Expr | list[sympy.Expr]:
        if self.accept("["):
            result = self.separated(self.value, ",")
            self.expect("]")
        else:
            result = self.value()
        if self.next.kind != "end":
            raise self.unexpected("an operator")
        return result

    def value(self) -> sympy.Expr:
        return self.number(self.either())

    def number(self, operand: Any) -> sympy.Expr:
        if isinstance(operand, sympy.Expr):
            return operand
        return self.build(self.next, sympy.Piecewise, (1, operand), (0, True))

    def condition(self, operand: Any) -> Any:
        if isinstance(operand, sympy.Expr):
            raise self.refuse("expected a condition, such as x < 1, before this")
        return operand

    def either(self) -> Any:
        operands = self.separated(self.both, "|")
        return sympy.Or(*map(self.condition, operands)) if operands[1:] else operands[0]

    def both(self) -> Any:
        operands = self.separated(self.comparison, "&")
        return sympy.And(*map(self.condition, operands)) if operands[1:] else operands[0]

    def comparison(self) -> Any:
        if self.accept("~"):
            with self.nested():
                return sympy.Not(self.condition(self.comparison()))
        left, relations = self.sum(), []
        while relation := self.accept(*_RELATIONS):
            token, right = self.next, self.number(self.sum())
            relations.append(self.build(token, comparison, relation, self.number(left), right))
            left = right
        return sympy.And(*relations) if relations else left

    def sum(self) -> Any:
        start, terms = self.next, [self.product()]
        while sign := self.accept("+", "-"):
            term = self.number(self.product())
            terms.append(term if sign == "+" else -term)
        return self.build(start, total, *map(self.number, terms)) if terms[1:] else terms[0]

    def product(self) -> Any:
        start, factors, divided = self.next, [self.signed()], False
        while operator := self.accept("*", "/") or self.implied_product(divided):
            token, factor = self.next, self.number(self.signed())
            divided = operator == "/"
            factors.append(self.build(token, power, factor, -sympy.S.One) if divided else factor)
        if not factors[1:]:
            return factors[0]
        return self.build(start, product, *map(self.number, factors))

    def implied_product(self, after_division: bool) -> str | None:
        if self.next.kind != "name" and self.next.text != "(":
            return None
        if after_division:
            raise self.refuse("a product such as 1/2x is ambiguous: write (1/2)*x or 1/(2*x)")
        if self.next.start == self.open_exponent_end:
            raise self.refuse("a power such as e^2x is ambiguous: write e^(2*x) or e^2*x")
        return "*"

    def signed(self) -> Any:
        signs = []
        while sign := self.accept("+", "-"):
            signs.append(sign)
        start, operand = self.next, self.atom()
        if self.next.kind == "superscript":
            exponent = self.build(self.next, _rational, self.next.text)
            self.position += 1
            operand = self.build(start, power, self.number(operand), exponent)
        elif self.accept("^"):
            base = self.number(operand)
            with self.nested():
                operand = self.build(start, power, base, self.number(self.signed()))
            last = self.tokens[self.position - 1]
            if base.is_number and last.text != ")":
                self.open_exponent_end = last.end
        return -self.number(operand) if signs.count("-") % 2 else operand

    def atom(self) -> Any:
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
            if token.text.lower() in (*FUNCTIONS, "piecewise"):
                return self.call(token)
            if self.next.text == "(" and not self.variables.is_usual(token.text):
                known = ", ".join(sorted([*FUNCTIONS, "Piecewise"]))
                raise self.refuse(f"unknown function {shown(token.text)}; there are {known}", token)
        return self.build(token, self.variables.symbol, token.text)

    def call(self, name: Token) -> sympy.Expr:
        if not self.accept("("):
            raise self.refuse(f"write {name.text}(x), with brackets right after the name")
        function = FUNCTIONS.get(name.text.lower())
        with self.nested():
            arguments = self.separated(self.value if function else self.piece, ",")
        self.expect(")")
        if function is None:
            return self.build(name, sympy.Piecewise, *arguments)
        if len(arguments) != (function.arguments or max(2, len(arguments))):
            raise self.refuse(
                f"{name.text} takes {function.arguments or 'at least 2'} argument(s), not "
                f"{len(arguments)}; decimals are written with a point, as in 0.5",
                name,
            )
        return self.build(name, function.build, *arguments)

    def piece(self) -> tuple[sympy.Expr, Any]:
        self.expect("(")
        value = self.value()
        self.expect(",")
        condition = self.condition(self.either())
        self.expect(")")
        return value, condition


def _rational(text: str) -> sympy.Rational:
    return sympy.Rational(as_fraction(text, "a number"))
