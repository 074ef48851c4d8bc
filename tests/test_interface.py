"""What a release promises to keep. Entries may be added here, but never changed or removed."""

import argparse
import hashlib
import inspect

import pytest

import refquad as rq
from refquad import theory
from refquad.cli.main import SUBCOMMANDS, build_parser


def signature(function):
    """The parameters and their defaults, without annotations."""
    full = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in full.parameters.values() if p.name != "self"]
    return str(inspect.Signature(bare))


def public(value):
    return " ".join(name for name in dir(value) if not name.startswith("_"))


def flags(parser, prefix):
    """Each command's options, those of its own subcommands included."""
    options = (word for action in parser._actions for word in action.option_strings)
    yield prefix, " ".join(sorted(set(options) - {"-h", "--help"}))
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from flags(inner, f"{prefix} {name}")


def signatures():
    modules = {"": rq, "theory.": theory}
    named = {
        prefix + name: getattr(module, name)
        for prefix, module in modules.items()
        for name in module.__all__
    }
    named |= {f"SCV.{name}": getattr(rq.SCV, name) for name in public(rq.SCV).split()}
    del named["RefquadError"], named["RefquadWarning"]
    return {name: signature(value) for name, value in named.items() if callable(value)}


def attributes():
    rule = rq.SCV(1, 1, 1)
    report = rq.audit(lambda f, seed: 0.0, rule)
    witness = theory.scv_witness(1, 2, 1, 1, "1/1000")
    values = [
        *(rule, rq.CV(1, 1, 1), rq.CVMoM(1, 1, 1, 1), rq.Stratified(1, 1), rq.Median(rule, 1)),
        *(rq.MeshSCV(1, [0, 1], [(0, 1)]), rule.draw(0), rq.weight_table(1, 1)),
        *(rq.integrate("x", [(0, 1)], rng=0), rq.known_integral("paper", 1)),
        *(report, report.findings[0], witness, witness.bump, theory.error_rate(1, 1, 2)),
        rq.error_law("x", rule),
        rq.plan(rule),
        rq.refine_table(([0.5], [1.0])),
        rq.true_integral("x", [(0, 1)]),
    ]
    return {type(value).__name__: public(value) for value in values}


def command_lines():
    found = {}
    for name in SUBCOMMANDS:
        found |= {key: words for key, words in flags(build_parser(name), "refquad") if words}
    return found


def digest(draw):
    numbers = [*draw.samples.flat, *([] if draw.shift is None else draw.shift.flat)]
    return hashlib.sha256(" ".join(map(float.hex, numbers)).encode()).hexdigest()[:16]


RULES = {
    "SCV": rq.SCV(3, 2, 4),
    "shifted SCV": rq.SCV(2, 3, 2, shift=True),
    "CVMoM": rq.CVMoM(2, 2, 4),
    "Median": rq.Median(rq.SCV(1, 2, 2, shift=True), 3),
    "MeshSCV": rq.MeshSCV(2, [(0, 0), (1, 0), (0, 1)], [(0, 1, 2)], 2),
}
SIGNATURES = {
    "CV": "(s, d, m, *, nodes='grid')",
    "SCV": "(s, d, m, *, nodes='grid', shift=False, samples=None)",
    "CVMoM": "(s, d, m, k=11, *, nodes='grid')",
    "Draw": "(samples, shift=None)",
    "Median": "(rule, k)",
    "MeshSCV": "(s, vertices, simplices, m=1, *, samples=None, cell='simplex')",
    "Stratified": "(d, m, *, samples=1)",
    "audit": (
        "(candidate, rule, *, layout='dn', dtype='float64', seeds=None, bounds=None, seeded=True)"
    ),
    "certified_radius": "(f, rule, delta, *, variables=None)",
    "error_law": "(f, rule, *, variables=None)",
    "integrate": (
        "(f, bounds=None, n=None, *, tol=None, rtol=None, first_n=None, s=None, delta=0.01, "
        "adapt=False, certify=False, derivative_bound=None, rng=None, "
        "executor=None, variables=None, args=(), vectorized=None)"
    ),
    "expect": (
        "(f, distributions, n=None, *, tol=None, rtol=None, first_n=None, s=None, delta=0.01, "
        "adapt=False, certify=False, derivative_bound=None, rng=None, "
        "executor=None, variables=None, args=(), vectorized=None)"
    ),
    "plan": "(bounds=None, n=None, *, s=None, rng=None, distributions=None)",
    "true_integral": "(f, bounds=None, *, digits=30, atol=None, variables=None, executor=None)",
    "verify": "(path, *, executor=None)",
    "load_plan": "(path, *, distributions=None)",
    "known_integral": "(name, d, *, a=None, u=None, exponent=None, seed=None)",
    "coverage": (
        "(integrator, *, d=(1, 2, 3), families=None, runs=100, delta=0.01, rng=0, timeout=10)"
    ),
    "lagrange_basis": (
        "(s, d, *, nodes='grid', shift=None, cell='cube', space='total', vertices=None)"
    ),
    "moments": "(s, d, *, cell='cube', space='total', vertices=None)",
    "weight_table": (
        "(s, d, *, nodes='grid', shift=None, cell='cube', bounds=None, space='total', "
        "vertices=None)"
    ),
    "write_table": "(table, path, *, format=None, digits=None, name=None)",
    "check_table": (
        "(source, *, s=None, cell=None, bounds=None, digits=None, normalized=False, "
        "barycentric=False, weights_first=False, space='total', vertices=None)"
    ),
    "refine_table": (
        "(source, *, digits=50, s=None, cell=None, bounds=None, normalized=False, "
        "barycentric=False, weights_first=False, space='total', vertices=None)"
    ),
    "theory.Bump": "(s, d, p, sigma, center)",
    "theory.Enclosure": "(lower, upper)",
    "theory.error_rate": "(s, d, p, *, shift=True)",
    "theory.hoeffding_radius": "(bounds, delta, *, p=2)",
    "theory.hoeffding_tail": "(bounds, eps, *, p=2)",
    "theory.interpolation_constant": "(s, d, *, nodes='grid', shift=False, p='inf', q='inf')",
    "theory.linear_witness": "(s, d, p, outcomes, delta)",
    "theory.moment_constant": "(q)",
    "theory.scv_witness": "(s, d, p, m, delta)",
    "theory.seminorm_radius": "(seminorm, rule, delta, *, p='inf')",
    "theory.shift_witness": "(s, d, p, m, delta)",
    "theory.sobolev_norm": "(f, s, d, p, *, bounds=None, variables=None)",
    "theory.sobolev_seminorm": "(f, s, d, p, *, bounds=None, variables=None)",
    "SCV.draw": "(rng=None)",
    "SCV.estimate": "(f, draw=None, *, rng=None, executor=None, variables=None, vectorized=None)",
    "SCV.exact": "(f, draw, *, variables=None, vectorized=None)",
    "SCV.for_budget": "(n, *, s, d, nodes='grid', shift=False)",
    "SCV.mean": "(f, *, digits=None, variables=None, vectorized=None)",
    "SCV.precise": "(f, draw, *, digits=50, variables=None, vectorized=None)",
    "SCV.quadrature": "(draw)",
    "SCV.repeat": "(f, runs, *, rng=0, executor=None, variables=None, vectorized=None)",
    "SCV.variance": "(f, *, digits=None, variables=None, vectorized=None)",
}
ATTRIBUTES = {
    "SCV": (
        "d draw estimate exact for_budget m mean n n0 nodes precise quadrature repeat s "
        "samples shift variance"
    ),
    "CV": ("d draw estimate exact m mean n n0 nodes precise quadrature repeat s variance"),
    "CVMoM": "d draw estimate exact k m n n0 nodes precise repeat s",
    "Stratified": ("d draw estimate exact m mean n precise quadrature repeat samples variance"),
    "Median": "draw estimate exact k n precise repeat rule",
    "MeshSCV": ("d draw estimate exact m mean n n0 precise quadrature repeat s samples variance"),
    "Draw": "samples shift",
    "WeightTable": "amplification nodes to_numpy weights",
    "Result": "assumption certified delta interval n note pilot rule save stderr value",
    "Plan": "extend failed missing points result rule save tell values",
    "TrueIntegral": "digits lower note save upper value",
    "RefinedTable": "amplification digits distance fixed nodes note proved s to_numpy weights",
    "ErrorLaw": "cdf quantile tail",
    "KnownIntegral": "black_box d expression integral name",
    "Report": "false_alarm_rate findings notes passed rule runs to_json",
    "Finding": "cause check expected observed seed",
    "Witness": "bump error probability",
    "Bump": "c0 center d gamma0 height integral norm p s sigma",
    "Rate": ("delta_exponent log_exponent n_exponent regime statement terms worst_case_exponent"),
}
COMMAND_LINES = {
    "refquad": "--version",
    "refquad table": (
        "--bounds --cell --d --digits --format --name --nodes --output --s --shift --space "
        "--vertices -o"
    ),
    "refquad integrate": (
        "--adapt --bounds --certificate --certify --delta --first-n --format --n --output --rtol "
        "--s --scheduler --seed --tol --variables --workers -o"
    ),
    "refquad truth": (
        "--atol --bounds --digits --format --output --scheduler --variables --workers -o"
    ),
    "refquad verify": "--scheduler --workers",
    "refquad plan new": "--bounds --distributions --n --s --seed",
    "refquad plan points": "--all --output -o",
    "refquad plan tell": "--replace",
    "refquad plan extend": "--n",
    "refquad plan result": "--delta --derivative-bound --format --output -o",
    "refquad check": (
        "--barycentric --bounds --cell --digits --format --normalized --output --s --space "
        "--vertices --weights --weights-first -o"
    ),
    "refquad refine": (
        "--barycentric --bounds --cell --digits --format --name --normalized --output --s --space "
        "--vertices --weights --weights-first -o"
    ),
    "refquad vectors": (
        "--d --format --k --m --method --nodes --output --s --samples --schema --seed --shift -o"
    ),
    "refquad audit": (
        "--bounds --d --dtype --format --k --m --method --nodes --output --s --samples --seeds"
        " --shift --timeout --unseeded -o"
    ),
    "refquad coverage": "--d --delta --families --format --output --runs --seed --timeout -o",
    "refquad law": (
        "--beyond --d --delta --format --k --m --median --method --nodes --output --s --samples "
        "--shift --variables -o"
    ),
    "refquad experiment rates": (
        "--beyond --d --integral --k --m --nodes --output --runs --s --scheduler --seed "
        "--workers -o"
    ),
    "refquad experiment histogram": (
        "--beyond --d --integral --k --m --nodes --output --runs --s --scheduler --seed "
        "--workers -o"
    ),
    "refquad experiment shifts": (
        "--beyond --d --delta --integral --m --nodes --output --p --runs --s --scheduler --seed "
        "--workers -o"
    ),
    "refquad experiment tails": (
        "--beyond --d --integral --k --m --nodes --output --runs --s --scheduler --seed "
        "--workers -o"
    ),
}
DRAWS = {
    "SCV": ["2391192ff0554bf4", "21a422798db86632", "45beec978bbb9371"],
    "shifted SCV": ["440cbb7cfd3331cf", "cf32bacbce539456", "88c9bfeb991e500a"],
    "CVMoM": ["ad01bbbd299edc70", "0d973b982f9cf838", "47e637b1232241aa"],
    "Median": ["cb85f4b0321c48fa", "f660500f7b20d275", "67268fb0a3564f0f"],
    "MeshSCV": ["e8cbefff37bf8f21", "ed49b7c1bcc4ec62", "b68db1b2e43ff24d"],
}


def test_the_public_names_and_signatures():
    assert signatures() == SIGNATURES
    assert issubclass(rq.RefquadError, Exception)
    assert issubclass(rq.RefquadWarning, UserWarning)


def test_the_attributes_of_what_is_returned():
    assert attributes() == ATTRIBUTES


def test_the_flags():
    assert command_lines() == COMMAND_LINES


@pytest.mark.parametrize("name", RULES)
def test_the_draws_of_a_few_seeds(name):
    assert [digest(RULES[name].draw(seed)) for seed in (0, 7, 2**70)] == DRAWS[name]


def test_the_leja_nodes():
    nodes = [x * 2**14 for (x,) in rq.weight_table(8, 1, nodes="leja").nodes]
    assert nodes == [6689, 16059, 325, 12497, 1666, 14718, 3887, 9695]
