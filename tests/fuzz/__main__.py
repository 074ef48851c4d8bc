"""Compares refquad with an independent evaluator on random formulas. Exits with 1 on a finding."""

import argparse
import sys

from tests.fuzz.campaign import PATIENCE, Campaign


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("--count", type=int, default=1000, help="how many formulas")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--start", type=int, default=0, help="the index of the first formula")
    parser.add_argument("--patience", type=float, default=PATIENCE, help="CPU seconds for a call")
    options = parser.parse_args()
    campaign, found = Campaign(options.patience), 0
    indices = range(options.start, options.start + options.count)
    try:
        for finding in campaign.findings(options.seed, indices):
            print(finding, flush=True)
            found += 1
    finally:
        print(campaign.summary())
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
