"""Requires the two marks of every check, and ends the run with a table by statement."""

from collections import defaultdict
from pathlib import Path

import pytest

from proofs_checks.statements import STATEMENTS, STRENGTHS


def pytest_configure(config):
    config.addinivalue_line("markers", "statement(*names): what in the paper a check is about")
    config.addinivalue_line("markers", "strength(name): how strong its evidence is")


def pytest_collection_modifyitems(items):
    for item in items:
        if Path(__file__).parent not in item.path.parents:
            continue
        statement, strength = map(item.get_closest_marker, ("statement", "strength"))
        if not (statement and strength and statement.args):
            raise pytest.UsageError(f"{item.nodeid} needs @checks(statement, by=strength)")
        if not set(statement.args) <= set(STATEMENTS) or strength.args[0] not in STRENGTHS:
            raise pytest.UsageError(f"{item.nodeid} has a mark that statements.py does not list")
        # Unlike marks, properties travel with the report from a pytest-xdist worker.
        item.user_properties += [("statement", name) for name in statement.args]
        item.user_properties.append(("strength", strength.args[0]))


@pytest.fixture
def finding(request):
    """Call it with a sentence to have that printed under the table."""
    return lambda text: request.node.user_properties.append(("finding", text))


def pytest_terminal_summary(terminalreporter):
    outcomes, strengths, findings = defaultdict(list), defaultdict(set), []
    for outcome in ("passed", "failed", "error", "skipped"):
        for report in terminalreporter.stats.get(outcome, []):
            properties = defaultdict(list)
            for key, value in getattr(report, "user_properties", []):
                properties[key].append(value)
            for name in properties["statement"]:
                outcomes[name].append(outcome)
                if outcome == "passed":
                    strengths[name].update(properties["strength"])
            findings += [(properties["statement"][0], text) for text in properties["finding"]]
    if not outcomes:
        return
    rows = [("statement", "checks", "strength", "imported, not checked")]
    for name, imported in STATEMENTS.items():
        evidence = ", ".join(strength for strength in STRENGTHS if strength in strengths[name])
        rows.append((name, _verdict(outcomes[name], imported), evidence, imported))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    terminalreporter.section("the paper, statement by statement")
    for row in rows:
        terminalreporter.line("  ".join(map(str.ljust, row, widths)).rstrip())
    terminalreporter.line("E1-E12 are errata: the printed form fails and the corrected one holds.")
    order = list(STATEMENTS)
    for name, text in sorted(findings, key=lambda pair: (order.index(pair[0]), pair[1])):
        terminalreporter.line(f"{name}: {text}")


def _verdict(outcomes, imported):
    if not outcomes:
        return "none" if imported == "all of it" else "not run"
    if failures := sum(outcome in ("failed", "error") for outcome in outcomes):
        return f"{failures} FAILED"
    if "skipped" in outcomes:
        return f"{outcomes.count('skipped')} SKIPPED"
    return f"{len(outcomes)} passed"
