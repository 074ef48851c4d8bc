"""True integrals against closed forms, mpmath, and values from the literature."""

import math
import multiprocessing
import threading
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction

import flint
import mpmath
import pytest
import sympy

import refquad as rq
from refquad import limits
from refquad.cli.main import main
from refquad.rigorous import work
from refquad.rigorous.balls import working_precision
from tests.fuzz.true_integrals import outcome

U, HALF_LINE, LINE = (0, 1), (0, math.inf), ("-inf", "inf")
x, y = sympy.symbols("x y")

CLOSED_FORMS = [
    (
        "exp(-abs(x - 1/3) - abs(y - 0.6) - abs(z - 1/7))",
        [U] * 3,
        " ".join(f"(2 - exp(-{u}) - exp({u} - 1))" for u in ("1/3", "0.6", "1/7")),
    ),
    ("abs(cos(3x))", [U], "(2 - sin(3))/3"),
    ("floor(1 + 3x^2)", [U], "3 - sqrt(1/3) - sqrt(2/3)"),
    ("floor(x) exp(-x)", [HALF_LINE], "1/(e - 1)"),
    ("Piecewise((x, x^2 < 1/2), (1, x^2 > 1/2))", [U], "5/4 - sqrt(1/2)"),
    ("abs(x - y) exp(x)", [U, (0, "x")], "(e - 2)/2"),
    ("(x < 1/3 and y < 0.7 or x > 0.9) y", [U, U], "0.49/6 + 1/20"),
    ("sin(3x) < 1", [U], "1"),
    ("sqrt(x) exp(y)", [U, U], "2 (e - 1)/3"),
    ("x^-0.999999", [U], "10^6"),
    ("(1 - x^2)^-0.999", [U], "beta(1/2, 1/1000)/2"),
    ("1/sqrt(x (2 - x))", [(0, 2)], "pi"),
    ("1/sqrt(abs(x - 1/3))", [U], "2 sqrt(1/3) + 2 sqrt(2/3)"),
    ("1/sqrt(abs(x - 1))", [(0, "pi")], "2 + 2 sqrt(pi - 1)"),
    ("log(sin(x))", [(0, "pi")], "-pi log(2)"),
    ("sqrt(tan(x))", [(0, "pi/2")], "pi/sqrt(2)"),
    ("asin(x)/sqrt(1 - x^2)", [U], "pi^2/8"),
    ("1/(x log(x)^2)", [(0, "1/2")], "1/log(2)"),
    ("loggamma(x)", [U], "log(2 pi)/2"),
    ("Ei(x)", [(-1, 1)], "Ei(1) + Ei(-1) - 2 sinh(1)"),
    ("1/sqrt(x^2 + y^2)", [U, U], "2 asinh(1)"),
    ("1/sqrt(x + y^2)", [U, U], "sqrt(2) + asinh(1) - 1"),
    ("1/(1 - x y)", [U, U], "pi^2/6"),
    ("atan(y/x)", [U, U], "pi/4"),
    ("max(x, y)^-0.8", [U, U], "5/3"),
    ("1/(1 + x^4)", [HALF_LINE], "pi/sqrt(8)"),
    ("x^40 exp(-x)", [HALF_LINE], "gamma(41)"),
    ("x^3/(exp(x) - 1)", [HALF_LINE], "pi^4/15"),
    ("log(tanh(x))", [HALF_LINE], "-pi^2/8"),
    ("1 - normcdf(x)", [HALF_LINE], "normpdf(0)"),
    ("exp(-2x) besseli(0, x)", [HALF_LINE], "1/sqrt(3)"),
    ("exp(-x^2 - x y - y^2)", [LINE, LINE], "2 pi/sqrt(3)"),
    ("exp(-x1^2 - x2^2 - x3^2 - x4^2)", [LINE] * 4, "pi^2"),
    ("exp(-y^2)", [HALF_LINE, ("x", "inf")], "1/2"),
    ("exp(-(x - 500)^2)", [(-(10**9), 10**9)], "sqrt(pi)"),
    ("exp(-x^2) cos(20x)", [LINE], "sqrt(pi) exp(-100)"),
    ("exp(-x^2 - y^2)", [U, (0, "sqrt(1 - x^2)")], "pi (1 - 1/e)/4"),
    ("sqrt(1 - x^2 - y^2)", [(-1, 1), ("-sqrt(1 - x^2)", "sqrt(1 - x^2)")], "2 pi/3"),
    ("y^4", [(-1, 1), *[("(x - 1)/2", "(1 - x)/2")] * 2], "8/35"),
    ("exp((I - 1) x^2)", [LINE], "sqrt(pi/(1 - I))"),
    ("abs(x + I)", [U], "(sqrt(2) + asinh(1))/2"),
    ("(exp(1e-50) - 1) x", [U], "(exp(1e-50) - 1)/2"),
    ("floor(sqrt(8)/sqrt(2)) x", [(1, 0)], "-1"),
]


@pytest.mark.parametrize(
    ("f", "bounds", "value"), CLOSED_FORMS, ids=[row[0] for row in CLOSED_FORMS]
)
def test_thirty_digits_of_a_closed_form_and_its_certificate(f, bounds, value, tmp_path):
    truth = rq.true_integral(f, bounds)
    assert (truth.digits, truth.note, value in truth) == (30, None, True)
    assert f"({value}) (1 + 1e-29)" not in truth
    truth.save(tmp_path / "certificate.json")
    assert rq.verify(tmp_path / "certificate.json")


@pytest.mark.parametrize(
    ("f", "bounds", "value"),
    [
        ("1/(1 + x^2 + y^2)", [U, U], "0.639510351870311001962693085427"),
        ("exp(x y z)/(1 + x + y + z)", [U] * 3, "0.467138758112709030037761166043"),
        ("exp(x1 x2 x3 x4)", [U] * 4, "1.06939760885977062354052039038"),
        ("1/(0.01 + (x - 1/3)^2 + (y - 1/2)^2)", [U, U], "10.6200945795244108661131950540"),
        ("besselj(0, x)", [(0, 10)], "1.06701130395673685753313495936"),
        ("gamma(x)", [(1, 2)], "0.922745950680630605143880482346"),
        ("log(x) cos(x)", [U], lambda: -mpmath.si(1)),
        ("sin(x)/x", [U], lambda: mpmath.si(1)),
        ("1/log(x) + 1/(1 - x)", [U], lambda: +mpmath.euler),
        (
            "loggamma(x y)",
            [U, U],
            lambda: mpmath.quad(lambda t: -mpmath.log(t) * mpmath.loggamma(t), U),
        ),
    ],
)
def test_thirty_digits_of_a_number(f, bounds, value):
    truth = rq.true_integral(f, bounds)
    with mpmath.workdps(40):
        assert abs(truth.value / (value() if callable(value) else mpmath.mpf(value)) - 1) < 1e-29
    assert truth.upper - truth.lower <= abs(truth.lower) / 10**30


@pytest.mark.parametrize("digits", [1, 5, 500])
def test_any_number_of_digits(digits):
    truth = rq.true_integral("log(x)/(1 + x)", [U], digits=digits)
    assert (truth.digits, "-pi^2/12" in truth) == (digits, True)
    assert isinstance(truth.lower, Fraction)
    assert truth.upper - truth.lower <= -truth.upper / 10**digits


@pytest.mark.parametrize(
    ("f", "value", "digits"), [("abs(x - y) exp(x)", "(3e - 7)/2", 6), ("x^2 + y^2 < 1", "pi/4", 3)]
)
def test_an_oblique_kink_gets_fewer_digits_and_a_note(f, value, digits):
    with pytest.warns(rq.RefquadWarning, match=f"only {digits} of 30.*make that curve a bound"):
        truth = rq.true_integral(f, [U, U])
    assert (truth.digits, value in truth, "near (0." in truth.note) == (digits, True, True)


@pytest.mark.parametrize(
    ("f", "bounds", "value", "cause"),
    [
        ("cos(x)/(1 + x^2)", [HALF_LINE], "pi/(2e)", "oscillates"),
        ("1/(1 + x1 + x2 + x3 + x4)^5", [U] * 4, "1/120", "too many points in 4"),
    ],
)
def test_the_limit_on_work_ends_a_call_with_what_it_has(f, bounds, value, cause, monkeypatch):
    monkeypatch.setattr(limits, "PROOF_WORK", limits.Limit("work", 3_000_000, ""))
    with pytest.warns(rq.RefquadWarning, match=cause):
        truth = rq.true_integral(f, bounds)
    assert value in truth
    assert 1 <= truth.digits < 30


def test_an_integral_of_zero():
    with pytest.warns(rq.RefquadWarning, match="atol"):
        assert rq.true_integral("sin(x)", [(0, "2 pi")]).upper < Fraction(1, 10**100)
    for f, bounds in (("sin(x)", [(0, "2 pi")]), ("sin(x) exp(y)", [(-1, 1), U])):
        truth = rq.true_integral(f, bounds, atol="1e-500")
        assert (0 in truth, truth.note, truth.upper < Fraction(1, 10**500)) == (True, None, True)


@pytest.mark.parametrize(
    ("f", "bounds", "message"),
    [
        ("1/x", [U], r"may diverge.*near \(0\)"),
        ("1/(x + y)^2", [U, U], r"may diverge.*near \(0, 0\)"),
        ("1/sqrt(x)", [(1, "inf")], r"may diverge.*near \(inf\)"),
        ("cos(x)/sqrt(x)", [HALF_LINE], r"may diverge.*near \(inf\)"),
        ("[x, 1/(x - 3)]", [(0, "pi")], r"component 1.*near \(3\)"),
        ("sqrt(x)", [(-1, 1)], "leaves the real"),
        ("sign(exp(I x))", [(-1, 1)], "leaves the real"),
        ("y", [(0, 2), (0, "sqrt(1 - x^2)")], "a bound is not a real number"),
        (math.sin, [U], "Write f as a formula"),
        (sympy.zeta(x + 2), [U], "zeta"),
        ("x + log(0)", [U], "character 5"),
        ("x", [(0, "y"), U], "earlier"),
        ("x", [(0, "I")], "real number"),
        ("exp(10^6 x)", [U], "decimal exponent"),
    ],
)
def test_refusals(f, bounds, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.true_integral(f, bounds)


def test_sympys_integrals_and_the_users_names(tmp_path):
    r = sympy.Symbol("r_{0}")
    inner = sympy.Mod(3 * r, 1) * sympy.sech(y) ** 2 * sympy.Heaviside(y + 1, 0)
    truth = rq.true_integral(sympy.Integral(inner, (y, 0, sympy.oo), (r, 0, 2)))
    truth.save(tmp_path / "sympy.json")
    assert (1 in truth, rq.verify(tmp_path / "sympy.json").passed) == (True, True)
    assert "1/6" in rq.true_integral("e", [U, (0, "pi")], variables="pi e")


def test_components_on_a_mesh(tmp_path):
    square = rq.MeshSCV(1, [(0, 0), (1, 0), (1, 1), (0, 1)], [(0, 1, 2), (0, 3, 2)])
    kink, wave = rq.true_integral(["abs(x - y)", "exp(I x)"], square)
    assert ("1/3" in kink, "(exp(I) - 1)/I" in wave) == (True, True)
    assert complex(wave) == pytest.approx(complex(math.sin(1), 1 - math.cos(1)), rel=1e-15)
    wave.save(tmp_path / "wave.json")
    assert "component 1" in rq.verify(tmp_path / "wave.json").claim
    with pytest.raises(rq.RefquadError, match="complex"):
        float(wave)


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_an_executor_takes_the_sums_and_changes_nothing(kind, monkeypatch):
    monkeypatch.setattr(work, "_TASK", 10_000)

    class Counting(kind):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    call = ("cos(20 x y z)", [U] * 3)
    with Counting(2) as pool:
        spread = rq.true_integral(*call, digits=20, executor=pool)
    alone = rq.true_integral(*call, digits=20)
    assert (spread.lower, spread.upper, pool.tasks > 1) == (alone.lower, alone.upper, True)


def test_the_callers_precisions_do_not_matter_and_stay():
    usual = rq.true_integral("log(1 + x)/sqrt(x)", [U])
    with working_precision(20), mpmath.workdps(5):
        other = rq.true_integral("log(1 + x)/sqrt(x)", [U])
        assert (flint.ctx.prec, mpmath.mp.dps) == (20, 5)
    assert (other.lower, other.value) == (usual.lower, usual.value)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_fork_does_not_inherit_the_held_lock_on_the_precision():
    is_held, is_done = threading.Event(), threading.Event()

    def hold():
        with working_precision(64):
            is_held.set()
            is_done.wait()

    threading.Thread(target=hold).start()
    is_held.wait()
    child = multiprocessing.get_context("fork").Process(target=rq.true_integral, args=("x", [U]))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about forking beside a thread
            child.start()
        child.join(60)
        assert child.exitcode == 0
    finally:
        child.kill()
        is_done.set()


def test_the_commands(tmp_path, capsys):
    path = tmp_path / "truth.json"
    assert main(["truth", "exp(-x)", "--bounds", "0:inf", "--digits", "5", "-o", str(path)]) == 0
    assert capsys.readouterr().out.startswith("1 +- ")
    assert main(["verify", str(path)]) == 0
    path.write_text(path.read_text().replace("exp(-x)", "2exp(-x)"))
    assert main(["verify", str(path)]) == 1
    assert "NOT verified" in capsys.readouterr().out
    assert main(["truth", "1/x", "--bounds", "0:1", "-o", str(path)]) == 2
    assert "2exp" in path.read_text()


@pytest.mark.parametrize("seed", range(1, 41))
def test_a_share_of_the_random_integrals(seed):
    assert outcome(seed)[1] == "all digits"
