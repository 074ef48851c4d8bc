"""Each format is read back by its own parser or compiler, and compared with the fractions."""

import csv
import io
import json
import math
import re
import shutil
import subprocess
from decimal import Decimal
from fractions import Fraction

import pytest
import sympy

import refquad as rq
from refquad.tables.writing.writer import write_stream

GRID = rq.weight_table(3, 2)
LEJA = rq.weight_table(5, 3, nodes="leja", shift=("1/3", 0, 1))
# Weights near 10^400, and weights of thousands of digits.
HUGE = rq.weight_table(2, 1, nodes=[0, "1e-400"])
LONG = rq.weight_table(3, 1, nodes=[Fraction(1, 3**8000), Fraction(1, 7**4000), 1])
TINY = rq.weight_table(1, 200, cell="simplex")


def written(table, name, digits=None):
    stream = io.StringIO()
    write_stream(table, stream, name, digits)
    return stream.getvalue()


def fractions_of(table):
    """The coordinates row by row, then the weights."""
    return [Fraction(x.p, x.q) for x in (*sum(table.nodes, ()), *table.weights)]


def assert_nearest_doubles(doubles, table):
    for double, exact in zip(doubles, fractions_of(table), strict=True):
        for neighbour in (math.nextafter(double, -math.inf), math.nextafter(double, math.inf)):
            assert abs(Fraction(double) - exact) <= abs(Fraction(neighbour) - exact)


def assert_digits(values, table, digits):
    for value, exact in zip(values, fractions_of(table), strict=True):
        assert abs(Fraction(value) - exact) <= abs(exact) * 5 / Fraction(10) ** digits


def run_in(directory, files, *commands):
    """The words that the last command prints."""
    if shutil.which(commands[0].split()[0]) is None:
        pytest.skip(f"{commands[0].split()[0]} is not installed")
    for name, text in files.items():
        (directory / name).write_text(text)
    for command in commands:
        done = subprocess.run(command.split(), cwd=directory, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout.split()


def test_text_is_aligned_and_states_the_amplification():
    assert written(GRID, "text").splitlines()[2:] == [
        "# Amplification (the sum of |w|): 2.33333.",
        " x1   x2  weight",
        "  0    0     1/3",
        "  0  1/2    -1/3",
        "  0    1     1/6",
        "1/2    0    -1/3",
        "1/2  1/2       1",
        "  1    0     1/6",
    ]


@pytest.mark.parametrize("name", ["text", "latex", "c", "fortran", "julia", "rust", "python"])
def test_every_format_with_comments_states_the_amplification(name):
    assert "|w|): 2.33333." in written(GRID, name)


def test_csv_is_a_header_and_rows():
    header, *rows = csv.reader(io.StringIO(written(LEJA, "csv")))
    assert header == ["x1", "x2", "x3", "weight"]
    entries = [x for row in rows for x in row[:-1]] + [row[-1] for row in rows]
    assert list(map(Fraction, entries)) == fractions_of(LEJA)


def test_json_names_its_format_and_holds_strings():
    assert json.loads(written(rq.weight_table(2, 2, shift=("1/3", "3/4")), "json", 3)) == {
        "format": "refquad-table",
        "version": 1,
        "s": 2,
        "d": 2,
        "cell": "cube",
        "point_set": "grid",
        "shift": ["1/3", "3/4"],
        "digits": 3,
        "amplification": "1",
        "nodes": [["0.167", "0.375"], ["0.167", "0.875"], ["0.667", "0.375"]],
        "weights": ["0.0833", "0.25", "0.667"],
    }


@pytest.mark.parametrize(("table", "digits"), [(LEJA, None), (LONG, None), (LEJA, 9), (HUGE, 40)])
def test_python_runs(table, digits):
    namespace = {}
    exec(written(table, "python", digits), namespace)
    values = [x for node in namespace["NODES"] for x in node] + namespace["WEIGHTS"]
    if digits is None:
        assert values == fractions_of(table)
    else:
        assert_digits(values, table, digits)


C_MAIN = """
#include <stdio.h>
#include "table.h"
int main(void) {
    for (int i = 0; i < REFQUAD_N; i++)
        for (int j = 0; j < REFQUAD_D; j++) printf("%.40Le ", (long double) refquad_nodes[i][j]);
    for (int i = 0; i < REFQUAD_N; i++) printf("%.40Le ", (long double) refquad_weights[i]);
}
"""
FORTRAN_MAIN = """
program main
  use refquad_table
  write (*, '(es60.40e4)') refquad_nodes, refquad_weights
end program
"""
RUST_MAIN = """
mod table;
fn main() {
    for x in table::NODES.iter().flatten().chain(&table::WEIGHTS) { println!("{:.40e}", x); }
}
"""
BUILDS = {
    "c": ("table.h", "main.c", C_MAIN, "gcc -std=c99 -pedantic -Wall -Wextra -Werror"),
    "fortran": ("table.f90", "main.f90", FORTRAN_MAIN, "gfortran -std=f2003 -Werror table.f90"),
    "rust": ("table.rs", "main.rs", RUST_MAIN, "rustc -D warnings"),
}


def compiled(directory, table, name, digits=None):
    table_file, main_file, main, compiler = BUILDS[name]
    files = {table_file: written(table, name, digits), main_file: main}
    return run_in(directory, files, f"{compiler} {main_file} -o main", "./main")


@pytest.mark.parametrize("name", BUILDS)
def test_compiled_values_are_the_nearest_doubles(tmp_path, name):
    assert_nearest_doubles(map(float, compiled(tmp_path, LEJA, name)), LEJA)


@pytest.mark.parametrize(
    ("name", "table", "digits", "kept"),
    [("c", TINY, 30, 19), ("fortran", HUGE, 36, 33), ("rust", GRID, 1, 1)],
)
def test_compiled_digits_get_a_type_that_holds_them(tmp_path, name, table, digits, kept):
    assert_digits(compiled(tmp_path, table, name, digits), table, kept)


@pytest.mark.parametrize(
    ("table", "digits"),
    [
        (rq.weight_table(1, 1000, shift=["1/3"] * 1000), 40),
        (GRID, 10_000),
        (rq.weight_table(50, 2), None),
    ],
    ids=["long rows", "long numbers", "many rows"],
)
def test_fortran_keeps_to_the_limits_on_lines_and_continuations(tmp_path, table, digits):
    source = written(table, "fortran", digits)
    assert max(map(len, source.splitlines())) <= 132
    assert max(statement.count("&\n") for statement in source.split("data")) <= 255
    assert_digits(compiled(tmp_path, table, "fortran", digits), table, 16)


def test_latex_compiles(tmp_path):
    symbolic = rq.weight_table(3, 2, shift="symbolic")
    tables = [(GRID, None), (LEJA, None), (HUGE, 5), (symbolic, None)]
    body = "\n".join(written(table, "latex", digits) for table, digits in tables)
    assert r"$0$ & $\frac{1}{2}$ & $-\frac{1}{3}$ \\" in body
    assert r"$1 \times 10^{-400}$ & $5.0000 \times 10^{399}$ \\" in body
    page = "\\documentclass{article}\\usepackage{longtable}\\begin{document}\n%s\\end{document}"
    run_in(tmp_path, {"page.tex": page % body}, "pdflatex -halt-on-error page.tex")
    assert (tmp_path / "page.pdf").exists()


def test_julia_holds_the_fractions():
    code = re.sub("#.*\n", "", written(LEJA, "julia"))
    ratio = r"-?\d+//\d+"
    assert re.fullmatch(
        rf"const NODES = Vector{{Rational{{BigInt}}}}\[\n(    \[{ratio}(, {ratio})*\],\n)+\]\n"
        rf"const WEIGHTS = Rational{{BigInt}}\[\n(    {ratio},\n)+\]\n",
        code,
    )
    assert [Fraction(x.replace("//", "/")) for x in re.findall(ratio, code)] == fractions_of(LEJA)
    assert_digits(re.findall(r'BigFloat\("(.*?)"', written(LEJA, "julia", 30)), LEJA, 30)


@pytest.mark.parametrize("digits", [None, 16, 30])
def test_julia_runs(tmp_path, digits):
    main = "foreach(x -> println(BigFloat(x)), [reduce(vcat, NODES); WEIGHTS])"
    values = run_in(tmp_path, {"main.jl": written(LEJA, "julia", digits) + main}, "julia main.jl")
    assert_digits(values, LEJA, digits - 1 if digits else 70)


@pytest.mark.parametrize("name", ["text", "csv", "json", "latex", "julia"])
def test_fractions_of_any_length_are_written_whole(name):
    longest = max(abs(weight.p) for weight in LONG.weights)
    assert longest > 10**4300
    assert longest in map(Decimal, re.findall(r"\d+", written(LONG, name)))


@pytest.mark.parametrize("table", [HUGE, TINY])
@pytest.mark.parametrize("name", BUILDS)
def test_entries_beyond_a_double_are_refused_before_any_output(table, name):
    stream = io.StringIO()
    with pytest.raises(rq.RefquadError, match="out of range for a double"):
        write_stream(table, stream, name)
    assert stream.getvalue() == ""


def test_a_symbolic_table_gives_the_shifted_table():
    document = json.loads(written(rq.weight_table(2, 2, shift="symbolic"), "json"))
    xi = {"xi1": sympy.Rational(1, 3), "xi2": sympy.Rational(3, 4)}
    assert [str(sympy.sympify(w).subs(xi)) for w in document["weights"]] == ["1/12", "1/4", "2/3"]
    assert (document["shift"], document["amplification"]) == ("symbolic", None)


@pytest.mark.parametrize(("name", "digits"), [("c", None), ("python", None), ("csv", 5)])
def test_a_symbolic_table_is_refused_where_numbers_are_needed(name, digits):
    with pytest.raises(rq.RefquadError, match="give the shift a value"):
        written(rq.weight_table(2, 1, shift="symbolic"), name, digits)
