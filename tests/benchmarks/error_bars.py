"""The manual's table of how often the error bars of each library miss.

`python -m tests.benchmarks.error_bars --runs 1000 --n 1000 refquad adapt` looks closer at some.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import refquad as rq
from refquad.integrands.families import FAMILIES
from tests.benchmarks.integrators import INTEGRATORS
from tests.benchmarks.measuring import Result

BUDGET = 4096
DIMENSIONS = (1, 2)
ON_A_LINE = ("quad", "mpmath")  # nested, they take seconds for one rough integrand
RUNS = dict.fromkeys(INTEGRATORS, 100) | {"adapt": 50, "certify": 5}
SEED = 100_000  # not one on which the constants of refquad's estimates were chosen
OURS = ("refquad", "adapt", "certify")
SUMMARIES = {
    "cases without an answer, in %": lambda t: f"{100 * t.lost / t.runs:.0f}",
    "answers with a warning, in %": lambda t: f"{100 * t.warnings / (t.runs - t.lost):.0f}",
    "median digits reached": lambda t: f"{t.digits:.0f}",
    "median digits stated": lambda t: f"{t.stated_digits:.0f}",
    "median function values": lambda t: f"{t.values:.0f}" if t.values else "formula",
}


def report_on(name, runs=None, n=BUDGET, d=None):
    d = d or (1 if name in ON_A_LINE else DIMENSIONS)
    integrator = partial(INTEGRATORS[name], n=n)
    return rq.coverage(integrator, d=d, runs=runs or RUNS[name], rng=SEED, timeout=None)


def misses(report, family, d):
    """Silent misses in percent, bold if too many, and all misses if some came with a warning."""
    tally = report.tally(family, d)
    if tally.lost == tally.runs:
        return "refuses"
    silent, every = (
        f"{100 * count / (tally.runs - tally.lost):.{0 if family else 1}f}"
        for count in (tally.silent, tally.misses)
    )
    failed = {(family, d), (family, None)} & {*report.failures}
    return (f"**{silent}**" if failed else silent) + f" ({every})" * (every != silent)


def table(reports):
    def row(title, cell):
        cells = (
            [cell(report, d) for d in sorted({case.d for case in report.cases})]
            for report in reports.values()
        )
        texts = (
            one[0] if {*one} in ({"refuses"}, {"formula"}) else " / ".join(one) for one in cells
        )
        return f"| {title} | {' | '.join(texts)} |"

    yield f"| family | {' | '.join(reports)} |"
    yield "|---" * (1 + len(reports)) + "|"
    for family in (*FAMILIES, None):
        yield row(family or "all", lambda report, d, family=family: misses(report, family, d))
    for title, text in SUMMARIES.items():
        yield row(title, lambda report, d, text=text: text(report.tally(None, d)))


def error_bars():
    with ProcessPoolExecutor() as pool:  # `certify`, the last, takes longer than all the others
        running = {name: pool.submit(report_on, name) for name in reversed(INTEGRATORS)}
    reports = {name: running[name].result() for name in INTEGRATORS}
    print(*table(reports), sep="\n")
    for name in OURS:
        failures = reports[name].failures
        where = "; ".join(map(str, failures)) or "none"
        yield Result(f"{name}, groups with too many silent misses", len(failures), where, at_most=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Print the whole report on some integrators.")
    parser.add_argument("names", nargs="+", choices=INTEGRATORS)
    parser.add_argument("--runs", type=int)
    parser.add_argument("--n", type=int, default=BUDGET)
    parser.add_argument("--d", type=int, action="append")
    arguments = parser.parse_args()
    for name in arguments.names:
        print(f"{name}: {report_on(name, arguments.runs, arguments.n, arguments.d)}\n")
