"""`write_table`, tables on other boxes, and names in source code."""

import itertools
import json
import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy

import refquad as rq
from tests.tables.writing.test_writer import run_in

FIXTURES = Path(__file__).parents[1] / "fixtures"
SIMPSON = rq.weight_table(3, 1, bounds=(-1, 1))
TRIANGLE = rq.weight_table(3, 2, cell="simplex", bounds=(-1, 1))


def text_of(path, table, **options):
    rq.write_table(table, path, **options)
    return path.read_text()


@pytest.mark.parametrize("options", [{}, {"nodes": "leja"}, {"shift": ("1/3", "3/4")}])
def test_a_table_on_a_box_integrates_its_monomials(options):
    box = [(-1, 3), (Fraction(1, 2), 2)]
    table = rq.weight_table(4, 2, bounds=box, **options)
    for powers in (p for p in itertools.product(range(4), repeat=2) if sum(p) < 4):
        rows = zip(table.nodes, table.weights, strict=True)
        value = sum(w * x ** powers[0] * y ** powers[1] for (x, y), w in rows)
        sides = zip(box, powers, strict=True)
        assert value == math.prod(
            Fraction(b ** (k + 1) - a ** (k + 1), k + 1) for (a, b), k in sides
        )


def test_the_bi_unit_triangle_own_nodes_and_a_symbolic_shift():
    weighted = {x: str(w) for x, w in zip(TRIANGLE.nodes, TRIANGLE.weights, strict=True) if w}
    assert weighted == {(-1, 0): "2/3", (0, -1): "2/3", (0, 0): "2/3"}
    own = rq.weight_table(3, 1, nodes=[1, -1, 0], bounds=(-1, 1))
    assert (own.nodes, str(own.weights)) == (((1,), (-1,), (0,)), "(1/3, 1/3, 4/3)")
    xi = sympy.Symbol("xi1")
    assert rq.weight_table(2, 1, shift="symbolic", bounds=(-1, 1)).weights == (2 * xi, 2 - 2 * xi)


@pytest.mark.parametrize("bounds", [(1, 1), [(0, 1)] * 3, [(0, 1, 2)], (0, "inf"), "0:1", []])
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(rq.RefquadError, match="bound"):
        rq.weight_table(2, 2, bounds=bounds)


def test_to_numpy():
    nodes, weights = SIMPSON.to_numpy()
    assert (nodes.tolist(), weights.tolist()) == ([[-1], [0], [1]], [1 / 3, 4 / 3, 1 / 3])
    for options, message in [
        ({"shift": "symbolic"}, "give the shift a value"),
        ({"bounds": (0, "1e400")}, "out of range"),
        ({"bounds": (0, "1e-400")}, "out of range"),
    ]:
        with pytest.raises(rq.RefquadError, match=message):
            rq.weight_table(2, 1, **options).to_numpy()


@pytest.mark.parametrize(
    ("name", "table", "digits"),
    [
        ("grid.csv", rq.weight_table(3, 2), None),
        ("grid-16-digits.csv", rq.weight_table(3, 2), 16),
        ("shifted.json", rq.weight_table(2, 2, shift=("1/3", "3/4"), bounds=(0, 1)), None),
        ("simplex-16-digits.json", rq.weight_table(3, 2, cell="simplex"), 16),
    ],
)
def test_the_bytes_of_release_0_1_0(tmp_path, name, table, digits):
    assert (
        text_of(tmp_path / name, table, digits=digits) == (FIXTURES / f"0.1.0-{name}").read_text()
    )


def test_another_box_has_a_version_that_release_0_1_0_refuses(tmp_path):
    document = json.loads(text_of(tmp_path / "t.json", TRIANGLE))
    assert (document["version"], document["bounds"]) == (2, [["-1", "1"]] * 2)
    assert "[-1, 1]^2" in text_of(tmp_path / "t.txt", TRIANGLE)


@pytest.mark.parametrize("name", ["t.json", "t.npz"])
@pytest.mark.parametrize("options", [{"cell": "simplex"}, {"shift": ("1/3", "1/7")}])
def test_a_file_brings_its_domain_to_the_check(tmp_path, name, options):
    rq.write_table(rq.weight_table(5, 2, bounds=[(-1, 1), (2, "7/3")], **options), tmp_path / name)
    report = rq.check_table(tmp_path / name, s=5)
    assert (report.passed, report.degree, report.bounds) == (True, 4, [["-1", "1"], ["2", "7/3"]])


def test_npz_loads_without_pickles(tmp_path):
    rq.write_table(SIMPSON, tmp_path / "t.npz")
    with np.load(tmp_path / "t.npz", allow_pickle=False) as archive:
        arrays = {key: archive[key].tolist() for key in archive}
    assert (arrays["nodes"], arrays["weights"]) == ([[-1], [0], [1]], [1 / 3, 4 / 3, 1 / 3])
    assert (arrays["s"], arrays["bounds"]) == (3, [["-1", "1"]])


@pytest.mark.parametrize("name", ["t.txt", "t.csv", "t.json", "t.npz"])
def test_one_run_of_a_rule_can_be_written(tmp_path, name):
    rule = rq.SCV(2, 2, 2)
    rq.write_table(rule.quadrature(rule.draw(1)), tmp_path / name)
    assert rq.check_table(tmp_path / name, s=2).passed


@pytest.mark.parametrize(("name", "format"), [("t.xlsx", None), ("t.npy", None), ("t.npz", "text")])
def test_a_misleading_extension_is_written_with_a_warning(tmp_path, name, format):
    with pytest.warns(rq.RefquadWarning, match="holds plain text") as caught:
        assert text_of(tmp_path / name, SIMPSON, format=format).startswith("# refquad table")
    assert caught[0].filename == __file__


LONGEST = "T" * 55
PROGRAMS = {
    "c": (
        '#include <stdio.h>\n#include "a.c"\n#include "b.c"\n'
        f'int main(void) {{ printf("%g %g", int_weights[INT_N - 2], {LONGEST}_nodes[0][1]); }}\n',
        "gcc -std=c99 -pedantic -Werror main.c",
    ),
    "f90": (
        f"program main\nuse int_table\nuse {LONGEST}_table\n"
        f"print *, int_weights(int_n - 1), {LONGEST}_nodes(2, 1)\nend program\n",
        "gfortran -std=f2003 -Werror a.f90 b.f90 main.f90",
    ),
    "rs": (
        'include!("a.rs");\ninclude!("b.rs");\n'
        f'fn main() {{ print!("{{}} {{}}", INT_WEIGHTS[1], {LONGEST}_NODES[0][1]); }}\n',
        "rustc main.rs",
    ),
}


@pytest.mark.parametrize("suffix", PROGRAMS)
def test_two_named_tables_fit_in_one_program(tmp_path, suffix):
    rq.write_table(SIMPSON, tmp_path / f"a.{suffix}", name="int")
    rq.write_table(TRIANGLE, tmp_path / f"b.{suffix}", name=LONGEST)
    main, compiler = PROGRAMS[suffix]
    printed = run_in(tmp_path, {f"main.{suffix}": main}, f"{compiler} -o main", "./main")
    assert list(map(float, printed)) == pytest.approx([4 / 3, -1], rel=1e-5)


def test_two_named_tables_fit_in_one_julia_program(tmp_path):
    rq.write_table(SIMPSON, tmp_path / "a.jl", name="int")
    rq.write_table(TRIANGLE, tmp_path / "b.jl", name="tri")
    main = 'include("a.jl"); include("b.jl"); print(INT_WEIGHTS[2], " ", TRI_NODES[1][2])'
    assert run_in(tmp_path, {"main.jl": main}, "julia main.jl") == ["4//3", "-1//1"]


def test_names_in_python_julia_and_fortran(tmp_path):
    namespace = {}
    exec(text_of(tmp_path / "t.py", SIMPSON, name="simpson_3"), namespace)
    assert namespace["SIMPSON_3_WEIGHTS"][1] == Fraction(4, 3)
    assert "const SIMPSON_NODES" in text_of(tmp_path / "t.jl", SIMPSON, name="simpson")
    assert max(map(len, text_of(tmp_path / "t.f90", SIMPSON, name=LONGEST).splitlines())) <= 132


@pytest.mark.parametrize("suffix", ["c", "f90", "rs", "jl", "py"])
@pytest.mark.parametrize(
    "name", ["", "2d", "_a", "a_", "a__b", "a-b", "a;b", "a\n", "é", 3, "a" * 201]
)
def test_a_name_that_is_no_identifier_is_refused(tmp_path, suffix, name):
    with pytest.raises(rq.RefquadError, match=r"identifier|shorten"):
        rq.write_table(SIMPSON, tmp_path / f"t.{suffix}", name=name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("file", "options", "message"),
    [
        ("t.f90", {"name": LONGEST + "T"}, "room for 55"),
        ("t.csv", {"name": "a"}, "no identifiers"),
        ("t.npz", {"digits": 5}, "leave out --digits"),
        ("t", {"format": "xlsx"}, "format must be one of"),
    ],
)
def test_options_that_do_not_fit_are_refused(tmp_path, file, options, message):
    with pytest.raises(rq.RefquadError, match=message):
        rq.write_table(SIMPSON, tmp_path / file, **options)
    assert not list(tmp_path.iterdir())
