"""Random formulas, rich in numbers that a few digits cannot tell from a tie."""

from fractions import Fraction

from tests.fuzz.trees import IMAGINARY, PI, RELATIONS, TRUE, E, X, Y, call, number

SMOOTH_FAMILIES = ("exponential_polynomial", "smooth")
FAMILIES = {
    "exponential_polynomial": 14,
    "smooth": 12,
    "magnified": 16,
    "decided": 30,
    "inverted": 10,
    "complex_valued": 8,
    "wild": 10,
}
_ENTIRE = ("exp", "sin", "cos", "sinh", "cosh")
_SMOOTH = (*_ENTIRE, "tanh", "atan", "asinh", "erf", "erfc")
_SINGULAR = "log log2 log10 sqrt tan cot sec csc asin acos acosh atanh gamma"
_STEPS = ("floor", "ceil", "sign", "abs", "heaviside")


class Generator:
    def __init__(self, random, d):
        self.random, self.d = random, d

    def pick(self, *choices):
        """One of the choices; one that is a function is called."""
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def variable(self):
        return self.pick(*(X, Y)[: self.d])

    def rational(self):
        return number(self.pick(1, 2, 3, -1, -2, "1/2", "1/3", "3/4", "-1/4", "5/2", "1/10"))

    def linear(self):
        term = call("*", self.rational(), self.variable())
        other = self.pick(self.rational, self.variable)
        return self.pick(self.variable(), term, call(self.pick("+", "-"), term, other))

    def small(self):
        return number(Fraction(1, 10 ** self.pick(6, 8, 12, 17, 20, 30, 60, 120)))

    def large(self, *sizes):
        """One of the sizes, at times scaled by a variable."""
        size, x = number(self.pick(*sizes)), self.variable()
        return self.pick(size, size, size, call("*", size, x), call("+", size, x))

    def near_one(self):
        return self.pick(
            lambda: call("tanh", self.large(10, 20, 50, 200)),
            lambda: call("erf", self.large(5, 7, 12, 30)),
            lambda: call(self.pick("cos", "cosh", "exp"), self.tiny()),
            lambda: call(self.pick("+", "-"), 1, self.tiny()),
            lambda: call("sin", call("+", call("/", PI, 2), self.small())),
            lambda: call("/", call("atan", call("/", 2, self.small())), call("/", PI, 2)),
            lambda: call("/", call("exp", call("*", PI, call("sqrt", 163))), 640320**3 + 744),
            lambda: call("sqrt", call("+", 1, self.small())),
        )

    def tiny(self):
        return self.pick(
            self.small,
            self.small,
            lambda: call("*", self.small(), self.linear()),
            lambda: call("exp", self.large(-40, -100, -800, -900)),
            lambda: call("erfc", self.large(6, 30)),
            lambda: call(self.pick("log", "acosh"), call("+", 1, self.small())),
        )

    def near_zero(self):
        return self.pick(
            self.tiny,
            lambda: call("log", self.near_one()),
            lambda: call("-", self.near_one(), 1),
            lambda: call("-", self.near_one(), self.near_one()),
            lambda: call("acosh", call("+", 1, self.tiny())),
            lambda: call("acos", call("-", 1, self.tiny())),
            lambda: call("sin", call("*", PI, self.near_one())),
            lambda: call("*", call("exp", self.variable()), call("log", self.near_one())),
        )

    def identity(self):
        """A rational value that is typed as if it were none."""
        u, (k, n) = self.linear(), (self.pick(2, 3, 5), self.pick(2, 3))
        squares = (call("^", call(name, u), 2) for name in ("sin", "cos"))
        typed, meant = self.pick(
            (call("+", *squares), 1),
            (call("log", call("exp", u)), u),
            (call("^", call("sqrt", k), 2), k),
            (call("sin", call("*", k, PI)), 0),
            (call("cos", call("/", PI, 3)), "1/2"),
            (call("/", call("log", k**n), call("log", k)), n),
            (call("-", call("log", k * n), call("+", call("log", k), call("log", n))), 0),
            (call("/", call("*", 4, call("atan", 1)), PI), 1),
        )
        return call("same", typed, meant)

    def tie(self):
        """A value that is at, or very near, 0 or another integer somewhere."""
        stairs = call("floor", call("*", self.pick(2, 4), self.variable()))
        return self.pick(
            self.near_zero,
            self.near_zero,
            self.near_one,
            self.identity,
            lambda: call(self.pick("+", "-"), stairs, self.near_one()),
            lambda: call("*", self.linear(), self.near_zero()),
            lambda: call("+", self.linear(), self.near_zero()),
            lambda: call("-", call("*", 4, self.variable()), self.pick(1, 2, 3)),
        )

    def condition(self):
        relation, u = self.pick(*RELATIONS, "<", ">"), self.pick(self.linear, self.rational)
        plain = self.pick(
            lambda: call(relation, self.tie(), self.pick(0, 0, 1)),
            lambda: call(relation, self.near_zero(), 0),
            lambda: call(relation, call("*", u, self.near_one()), u),
            lambda: call(relation, self.near_one(), self.near_one()),
        )
        other = call(self.pick(*RELATIONS), self.variable(), self.pick("1/2", "1/4"))
        joined = call(self.pick("and", "or"), plain, other)
        return self.pick(plain, plain, plain, plain, joined, call("not", plain))

    def dressed(self, core):
        return self.pick(
            core,
            core,
            lambda: call(self.pick("+", "*", "-"), core, self.linear()),
            lambda: call("*", core, call(self.pick(*_ENTIRE), self.linear())),
            lambda: call(self.pick(*_SMOOTH), core),
        )

    def exponential_polynomial(self):
        def term():
            power = call("^", self.variable(), self.pick(1, 2, 3))
            wave = call(self.pick("exp", "exp", "sin", "cos"), self.linear())
            factor = self.pick(self.rational(), self.rational(), PI, E, call("sqrt", 2))
            return call("*", factor, self.pick(power, wave, call("*", self.variable(), wave)))

        return self.pick(term, lambda: call("+", term(), term()))

    def smooth(self):
        positive = call("+", 2, call("^", self.variable(), self.pick(1, 2)))
        return self.dressed(
            self.pick(
                call(self.pick(*_SMOOTH), self.linear()),
                call(self.pick("log", "sqrt", "acosh", "log10"), positive),
                call("/", self.linear(), positive),
                call("^", positive, self.pick(self.rational, self.variable)),
            )
        )

    def magnified(self):
        """A small constant, scaled up until it matters."""
        k = self.pick(3, 4, 6, 10, 15, 30, 60)
        square, side = Fraction(1, 100**k), self.pick(-1, 1)
        little = self.pick(
            call("acosh", 1 + square),
            call("acos", 1 - square),
            call("log", 1 + Fraction(side, 10**k)),
            call("sqrt", call("-", 1, call("cos", Fraction(1, 10**k)))),
            call("-", call("exp", Fraction(side, 10**k)), 1),
            call("log", call("tanh", Fraction(round(k * 11.5), 10))),
        )
        scaled = call("*", call("*", 10**k, self.variable()), little)
        return self.pick(
            lambda: self.dressed(call(self.pick(*_ENTIRE), scaled)),
            lambda: self.dressed(scaled),
            lambda: call("*", self.linear(), self.near_zero()),
        )

    def decided(self):
        root = call(self.pick("log", "sqrt"), self.tie())
        return self.dressed(
            self.pick(
                lambda: call(self.pick(*_STEPS), self.tie()),
                lambda: call(self.pick("floor", "ceil", "sign"), self.tie()),
                lambda: call(self.pick("min", "max"), self.tie(), self.pick(0, 1, self.tie)),
                self.condition,
                lambda: call(
                    "Piecewise", self.pick(self.linear, root), self.condition(), self.linear(), TRUE
                ),
            )
        )

    def inverted(self):
        name = self.pick("sin", "cos", "tan", "tanh", "cosh")
        big = self.large(3, 11, 355) if "h" in name else self.large(11, 355, 10**22, 10**120)
        return self.dressed(
            self.pick(
                lambda: call("a" + name, call(name, big)),
                lambda: call(self.pick("asin", "acos", "acosh", "atanh"), self.near_one()),
                lambda: call(self.pick("sqrt", "log", "atan"), self.near_zero()),
                lambda: call("sin", call("acosh", call("+", 1, self.tiny()))),
                lambda: call("/", self.near_zero(), self.near_zero()),
            )
        )

    def complex_valued(self):
        turned = call("*", IMAGINARY, self.pick(self.linear, self.near_zero))
        z = call("+", self.pick(self.linear(), -1), turned)
        return self.dressed(
            self.pick(
                lambda: call(self.pick(*_ENTIRE), turned),
                lambda: call(self.pick("sqrt", "log", "abs", "sign", "re", "im", "atan"), z),
                lambda: call("*", IMAGINARY, call("sqrt", self.linear())),
                lambda: call("^", -1, call("floor", call("*", 4, self.variable()))),
                lambda: call("^", self.linear(), self.rational()),
                lambda: call("im", call("log", call("exp", call("*", PI, turned)))),
                lambda: call(self.pick("max", "<"), self.variable(), self.pick(IMAGINARY, z)),
            )
        )

    def wild(self, depth=3):
        if not depth:
            return self.pick(self.linear, self.variable, self.rational, self.tie, PI)

        def below():
            return self.wild(self.random.randrange(depth))

        return self.pick(
            lambda: call(self.pick("+", "-", "*", "/", "min", "max"), below(), below()),
            lambda: call(self.pick(*_SMOOTH, *_SINGULAR.split(), *_STEPS), below()),
            lambda: call("^", below(), self.rational()),
        )
