"""The annotations of the public interface. `.ci/run` checks user_program.py against the wheel."""

import inspect
import subprocess
import sys
import typing

import pytest

import refquad as rq
from refquad.conformance.audit.report import Finding, Report
from refquad.exact.rationals import Array
from refquad.integrands.families import KnownIntegral
from refquad.integration.result import Result
from refquad.theory.lower_bounds.witnesses import Witness
from refquad.theory.rates import Rate
from refquad.types import FloatResult
from refquad.weights.table import WeightTable


def annotated_objects():
    """Every public function and class, and each method and property of those classes."""
    exported = [getattr(module, name) for module in (rq, rq.theory) for name in module.__all__]
    for value in [*exported, Finding, KnownIntegral, Rate, Report, Result, WeightTable, Witness]:
        if callable(value):
            yield value
        if inspect.isclass(value):
            for name, member in inspect.getmembers(value):
                function = getattr(member, "fget", None) or getattr(member, "func", member)
                is_public = name == "__init__" or not name.startswith("_")
                if is_public and (inspect.isfunction(function) or inspect.ismethod(function)):
                    yield function


@pytest.mark.parametrize("value", dict.fromkeys(annotated_objects()), ids=lambda x: x.__qualname__)
def test_the_hints_resolve_and_none_is_any(value):
    for name, hint in typing.get_type_hints(value).items():
        assert hint is not typing.Any, name
        if typing.Any in typing.get_args(hint) and name != "return":
            assert hint in (FloatResult, Array), name  # some NumPy versions show an array's Any


def test_the_aliases_load_without_numpy_or_sympy():
    program = "import sys, refquad.types; sys.exit(bool({'numpy', 'sympy'} & set(sys.modules)))"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
