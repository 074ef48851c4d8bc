"""The table of coverage in the manual, with its goals.

`python -m tests.benchmarks.coverage.table --seeds 100 refquad` prints a part of it.
"""

import argparse

from tests.benchmarks.coverage.counting import BUDGETS, FIRST_SEED, tally
from tests.benchmarks.coverage.families import FAMILIES, HARD, ROUGH, SINGULAR, SMOOTH
from tests.benchmarks.coverage.methods import METHODS
from tests.benchmarks.measuring import Result

SEEDS = 1000
USUAL = ("refquad", "qmc_quad", "vegas")


def tallies(names, counts):
    """`counts` are the seeds for each budget."""
    return {
        (name, family, n): tally(METHODS[name], family, n, range(FIRST_SEED, FIRST_SEED + count))
        for name in names
        for family in FAMILIES
        for n, count in zip(BUDGETS, counts, strict=True)
    }


def lines(found, names):
    """A Markdown table. Each cell gives percentages for the small budget and for the default."""
    columns = [(name, "silent", f"{name}: silent misses") for name in names]
    columns[1:1] = [(names[0], "missed", "all misses"), (names[0], "noted", "notes")]
    yield f"| family | d | {' | '.join(title for *_, title in columns)} |"
    yield "|---" * (2 + len(columns)) + "|"
    for family in FAMILIES:
        cells = (
            " / ".join(f"{100 * getattr(found[name, family, n], field):.1f}" for n in BUDGETS)
            for name, field, _ in columns
        )
        yield f"| {family.name} | {family.d} | {' | '.join(cells)} |"


def goals(found, name):
    def worst(kind, field, budgets=BUDGETS):
        rows = (found[name, one, n] for one in FAMILIES if one.kind == kind for n in budgets)
        return 100 * max(getattr(row, field) for row in rows)

    yield Result(f"{ROUGH}, most misses in %", worst(ROUGH, "missed"), at_most=2)
    yield Result(f"{HARD}, most misses without a note in %", worst(HARD, "silent"), at_most=2)
    yield Result(f"{SMOOTH}, most notes in %", worst(SMOOTH, "noted", BUDGETS[1:]), at_most=0.9)
    if name == "adapt":
        rows = (found[name, one, BUDGETS[-1]] for one in FAMILIES if one.draw in SINGULAR)
        yield Result("singular, most notes in %", 100 * max(row.noted for row in rows), at_most=2)


def coverage(names=USUAL, counts=(SEEDS, SEEDS)):
    found = tallies(names, counts)
    print(*lines(found, names), sep="\n")
    if names[0] in ("refquad", "adapt"):
        yield from goals(found, names[0])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Count how often intervals miss the integral.")
    parser.add_argument("names", nargs="*", metavar="METHOD", help=f"of {', '.join(METHODS)}")
    parser.add_argument("--seeds", type=int, default=SEEDS)
    parser.add_argument("--large", type=int, help="other seeds for the larger budget")
    arguments = parser.parse_args()
    print(
        *coverage(arguments.names or USUAL, (arguments.seeds, arguments.large or arguments.seeds)),
        sep="\n",
    )
