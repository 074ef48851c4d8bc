"""Checking and refining every rule of basix and modepy up to degree 10."""

import time

import numpy as np

import refquad as rq
from tests.benchmarks.measuring import Result
from tests.tables.libraries import library_rules, planted_typos

TYPOS = 500


def library_tables():
    rules = library_rules()
    higher = [rule for rule in rules if rule.degree > 1]
    for what, chosen, told in [("told", rules, True), ("from degree 2, not told", higher, False)]:
        named = [
            [(entry.row, entry.column) == place for entry in report.wrong]
            for _, place, report in planted_typos(chosen, TYPOS, told=told)
        ]
        yield Result(f"typos located in %, {what}", 100 * named.count([True]) / TYPOS, at_least=95)
        yield Result("  right entries blamed", sum(x.count(False) for x in named), at_most=0)
    timed = [seconds_for(rq.refine_table, (rule.nodes, rule.weights)) for rule in rules]
    proved = sum(t.proved and t.s > rule.degree for (t, _), rule in zip(timed, rules, strict=True))
    yield Result(f"of {len(rules)} rules, proved to 50 digits", proved, at_least=len(rules))
    yield Result("  seconds for the slowest", max(seconds for _, seconds in timed))
    for n in (64, 256, 1000):
        rule = np.polynomial.legendre.leggauss(n)
        report, seconds = seconds_for(rq.check_table, rule, bounds=(-1, 1))
        yield Result(f"seconds to check {n} Gauss nodes", seconds, f"degree {report.degree}")


def seconds_for(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start
