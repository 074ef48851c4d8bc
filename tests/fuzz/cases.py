"""A case is a formula and a rule's draw, all fixed by a seed and an index."""

import random
from fractions import Fraction
from functools import cached_property

import refquad as rq
from tests.fuzz import quadrature
from tests.fuzz.generator import FAMILIES, Generator
from tests.fuzz.symbolic import from_sympy, to_sympy
from tests.fuzz.trees import at, call, text


class Case:
    def __init__(self, seed, index):
        self.seed, self.index = seed, index
        self.random = chance = random.Random(f"{seed}/{index}")
        self.d = chance.choice((1, 1, 1, 2))
        (self.family,) = chance.choices(list(FAMILIES), list(FAMILIES.values()))
        self.tree = getattr(Generator(chance, self.d), self.family)()
        self.f = self.text = text(self.tree)
        self.as_expression = chance.random() < 0.2
        self.s = chance.choice((1, 1, 1, 1, 2))
        # Binary fractions, which doubles hold. Quarters hit the formulas' exact ties.
        grid = chance.choice((4, 64))
        self.point = tuple(Fraction(chance.randrange(grid), grid) for _ in range(self.d))

    def use_expression(self):
        """The expression is read back, so that the truth is about what refquad is given."""
        expression = to_sympy(self.tree)
        self.tree, self.f = from_sympy(expression), expression

    @cached_property
    def pieces(self):
        return quadrature.interpolate(self.tree, self.d)

    @property
    def nodes(self):
        """The origin and the unit vectors, scaled and moved into the cube."""
        steps = range(-1, self.d if self.s == 2 else 0)
        return [[Fraction(3 if i == j else 1, 4) for j in range(self.d)] for i in steps]

    def rule(self):
        """One cell and one sample."""
        if self.s == 1:
            return rq.Stratified(self.d, 1)
        return self.scv()

    def scv(self):
        return rq.SCV(self.s, self.d, 1, nodes=self.nodes, samples=1)

    def draw(self):
        return rq.Draw([[self.point]])

    def result(self, point):
        """The rule's result for a sample: f, less its interpolant, plus that one's integral."""
        total = at(self.tree, point)
        base, *others = (at(self.tree, node) for node in self.nodes)
        for coordinate, other in zip(point, others, strict=False):
            total = call("+", total, call("*", 1 - 2 * coordinate, call("-", other, base)))
        return total
