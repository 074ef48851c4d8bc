"""`python -m tests.benchmarks [NAME ...]`, from the root of a clone with the "bench" extra."""

import argparse
import os
import platform
import sys
from importlib.metadata import version

from tests.benchmarks import (
    adaptive,
    algebra,
    black_boxes,
    certified,
    comparison,
    error_law,
    sampling,
    startup,
    tables,
    true_integrals,
)
from tests.benchmarks.error_bars import error_bars
from tests.benchmarks.shifts import against_shared_shift

BENCHMARKS = {
    "truth": true_integrals.against_nested_integrators,
    "digits": true_integrals.growth,
    "solve": algebra.against_vandermonde,
    "symfem": algebra.against_symfem,
    "csv": algebra.large_csv,
    "tables": tables.library_tables,
    "replay": algebra.against_fractions,
    "estimate": sampling.against_monte_carlo,
    "shifts": against_shared_shift,
    "memory": sampling.flat_memory,
    "integrate": sampling.default_accuracy,
    "calls": black_boxes.slow_calls,
    "plans": black_boxes.large_plans,
    "order": black_boxes.default_orders,
    "expect": black_boxes.against_sobol,
    "law": error_law.widths_and_times,
    "adapt": adaptive.hard_integrals,
    "help": startup.help_without_sympy,
    "genz": comparison.genz_families,
    "certified": certified.against_estimated,
    "coverage": error_bars,
}


def main():
    parser = argparse.ArgumentParser(
        description="Run the benchmarks; exit with 1 on a missed goal."
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}")
    names = parser.parse_args().names or BENCHMARKS
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {unknown.pop()}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("numpy", "sympy", "python-flint"))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {packages}")
    # Idle BLAS threads spin, which would count as CPU time. New processes inherit this.
    os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"
    missed = False
    for name in names:
        for result in BENCHMARKS[name]():
            print(f"{name:10}{result}", flush=True)
            missed |= result.missed
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
