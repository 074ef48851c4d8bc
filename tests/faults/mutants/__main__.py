"""Run the checks and tests on a seeded sample of mutants of the code that proves things.

    pip install -e ".[test,mutants]"
    python -m tests.faults.mutants --count 500 --seed 0
    python -m tests.faults.mutants --shard 1/2           beside another process with 2/2
    python -m tests.faults.mutants --retry --budget 60   the survivors again, with more tests

It works on a copy, and needs fork(). First it traces each test file once, to learn which tests
reach each line. A mutant then meets those of proofs_checks/ and after them those of tests/, the
fastest first, until one fails. Traces and verdicts are kept, so a run goes on where it stopped.
"""

import argparse
import compileall
import itertools
import json
import os
import py_compile
import shutil
import tempfile
from collections import Counter
from pathlib import Path

from tests.faults.fault import ROOT
from tests.faults.mutants import forks
from tests.faults.mutants.sample import digest, draw, lines_to_reach

PROVING_CODE = ["refquad/rigorous", "refquad/proofs", "refquad/theory"]
SUITES = ("proofs_checks", "tests")
# Not tests/faults: its tests read the source, and fail on a mutant for being one.
ITS_TESTS = [
    "proofs_checks",
    *(f"tests/{name}" for name in ("rigorous", "confidence", "theory", "fuzz")),
    "tests/integrands/test_arithmetics.py",
]
SURVIVING = ("survived", "unreached")
_FIRST_BATCH = 8  # most mutants die in these, before the other files have to be collected


def _arguments():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--count", type=int, default=500)
    add("--seed", type=int, default=0)
    add("--code", nargs="+", default=PROVING_CODE, help="the folders or files to mutate")
    add("--tests", nargs="+", default=ITS_TESTS, help="the folders or files of tests to use")
    add("--budget", type=float, default=6, help="CPU seconds for a mutant in each suite")
    add("--shard", default="1/1", help="K/N: take every N-th mutant, from the K-th on")
    add("--retry", action="store_true", help="run the survivors again")
    add("--report", action="store_true", help="only print the verdicts so far")
    add("--state", type=Path, default=ROOT / ".mutants", help="where traces and verdicts are kept")
    options = parser.parse_args()
    part, _, parts = options.shard.partition("/")
    if not (part.isdigit() and parts.isdigit() and 1 <= int(part) <= int(parts)):
        parser.error("--shard must be K/N with 1 <= K <= N, such as 1/2")
    options.shard = slice(int(part) - 1, None, int(parts))
    for place in (*options.code, *options.tests):
        if Path(place).is_absolute() or not (ROOT / place).exists():
            parser.error(f"{place} is not in the project; give a path from its root")
    return options


def _files(copy, places, pattern):
    found = (
        (copy / place).rglob(pattern) if (copy / place).is_dir() else [copy / place]
        for place in places
    )
    return sorted({path.relative_to(copy).as_posix() for path in itertools.chain(*found)})


def _texts(copy, paths):
    return {path: (copy / path).read_text(encoding="utf-8") for path in paths}


def _load(path):
    return json.loads(path.read_text(encoding="utf-8")) if path.exists() else None


def _save(path, content):
    """In one step, since another shard may be reading."""
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(json.dumps(content), encoding="utf-8")
    draft.replace(path)


def _traces(copy, sources, options):
    """Every passing test. A file is traced again if it, or the code to mutate, has changed."""
    files, tests = _files(copy, options.tests, "test_*.py"), {}
    for file in [*files[options.shard], *files]:  # so that shards begin with different files
        path = options.state / f"trace-{digest(sources, _texts(copy, [file]))}.json"
        if not path.exists():
            print(f"tracing {file}", flush=True)
            _save(path, found := forks.trace(copy, file, list(sources)))
            for name in found["failed"]:
                print(f"  left out, since it fails with no mutant: {name}")
        tests.update(_load(path)["tests"])
    return tests


def _judge(copy, reaching, budget):
    """The verdict on the copy as it stands. `reaching` gives each test's CPU seconds."""
    ran = 0
    for suite in SUITES:
        names = sorted((x for x in reaching if x.startswith(f"{suite}/")), key=reaching.get)
        spent = itertools.accumulate(map(reaching.get, names), initial=0)
        names = [name for name, before in zip(names, spent, strict=False) if before < budget]
        for batch in filter(None, (names[:_FIRST_BATCH], names[_FIRST_BATCH:])):
            failure = forks.first_failure(copy, batch, 8 + 2 * sum(map(reaching.get, batch)))
            if failure is None:
                return {"verdict": "timed out or crashed", "by": suite}
            if failure:
                return {"verdict": f"killed by {suite}/", "by": failure}
        ran += len(names)
    verdict = "survived" if reaching else "unreached"
    return {"verdict": verdict, "by": f"{ran} of the {len(reaching)} tests that reach it were run"}


def _try(copy, mutant, source, tests, budget):
    lines, start = set(lines_to_reach(source, mutant.line)), sum(os.times()[:4])
    reaching = {
        name: test["seconds"]
        for name, test in tests.items()
        if not lines.isdisjoint(test["lines"].get(mutant.path, ()))
    }
    while True:
        (copy / mutant.path).write_text(mutant.applied(source), encoding="utf-8")
        verdict = _judge(copy, reaching, budget)
        (copy / mutant.path).write_text(source, encoding="utf-8")
        # A test that needs its neighbours fails on the original too, and has killed nothing.
        killer = verdict["by"]
        if killer not in reaching or not forks.first_failure(
            copy, [killer], 8 + 2 * reaching[killer]
        ):
            break
        del reaching[killer], tests[killer]
    return {**verdict, "seconds": sum(os.times()[:4]) - start}


def _verdict_file(options, mutant):
    return options.state / f"mutant-{mutant.key}.json"


def _run(copy, mutants, sources, options):
    def is_due(mutant):
        known = _load(_verdict_file(options, mutant))
        return not known or (options.retry and known["verdict"] in SURVIVING)

    if not (due := list(filter(is_due, mutants[options.shard]))):
        return
    # Checked by hash, since a mutant may have the original's size and time.
    by_hash = py_compile.PycInvalidationMode.CHECKED_HASH
    compileall.compile_dir(copy, quiet=2, invalidation_mode=by_hash)
    forks.import_libraries()
    tests = _traces(copy, sources, options)
    for mutant in due:
        result = _try(copy, mutant, sources[mutant.path], tests, options.budget)
        _save(_verdict_file(options, mutant), result)
        print(
            "{0.path}:{0.line}: {verdict} ({by}), {seconds:.1f} s".format(mutant, **result),
            flush=True,
        )


def _report(mutants, places, sources, options):
    done = {x: result for x in mutants if (result := _load(_verdict_file(options, x)))}
    for mutant, result in done.items():
        if result["verdict"] in SURVIVING:
            print(f"\n{mutant.path}:{mutant.line}: {result['verdict']}; {result['by']}")
            print(mutant.diff(sources[mutant.path]), end="")
    counts = Counter(result["verdict"] for result in done.values())
    print(f"\n{len(done)} of {len(mutants)} mutants run; seed {options.seed}, {places} places")
    for verdict, count in sorted(counts.items()):
        print(f"{count:5} {verdict}")
    if done:
        score = 1 - sum(counts[verdict] for verdict in SURVIVING) / len(done)
        seconds = sum(result["seconds"] for result in done.values()) / len(done)
        print(f"score {score:.1%}, at {seconds:.1f} CPU seconds a mutant")


def main():
    options = _arguments()
    options.state.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as directory:
        copy = Path(directory).resolve()
        for name in ("refquad", "docs", *SUITES):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "README.md"):
            shutil.copy(ROOT / name, copy)
        sources = _texts(copy, _files(copy, options.code, "*.py"))
        mutants, places = draw(sources, options.count, options.seed)
        if not options.report:
            _run(copy, mutants, sources, options)
        _report(mutants, places, sources, options)


if __name__ == "__main__":
    main()
