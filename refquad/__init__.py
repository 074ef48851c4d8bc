"""Stratified control variates (SCV): exact, to any precision, and in NumPy.

Numbers such as (19) or Theorem 2.1 refer to R. J. Kunsch, "Linear Monte Carlo quadrature with
optimal confidence intervals", arXiv:2309.09059.

>>> import refquad as rq
>>> rq.weight_table(3, 1).weights
(1/6, 2/3, 1/6)
"""

from importlib import import_module
from typing import TYPE_CHECKING

from refquad.errors import RefquadError, RefquadWarning

if TYPE_CHECKING:
    import refquad.theory as theory
    from refquad.confidence.law.error_law import error_law
    from refquad.confidence.radius import certified_radius
    from refquad.conformance.audit.auditing import audit
    from refquad.conformance.coverage.judging import coverage
    from refquad.integrands.families import known_integral
    from refquad.integration.expect import expect
    from refquad.integration.integrate import integrate
    from refquad.integration.plan import load_plan, plan
    from refquad.methods.classical.rules import CV, CVMoM
    from refquad.methods.draw import Draw
    from refquad.methods.median import Median
    from refquad.methods.scv.mesh_rule import MeshSCV
    from refquad.methods.scv.rules import SCV, Stratified
    from refquad.tables.checking.check import check_table
    from refquad.tables.refining.refine import refine_table
    from refquad.tables.writing.files import write_table
    from refquad.truth.true_integral import true_integral
    from refquad.truth.verify import verify
    from refquad.weights.basis import lagrange_basis, moments
    from refquad.weights.weights import weight_table

__version__ = "0.1.0"

__all__ = [
    "CV",
    "SCV",
    "CVMoM",
    "Draw",
    "Median",
    "MeshSCV",
    "RefquadError",
    "RefquadWarning",
    "Stratified",
    "audit",
    "certified_radius",
    "check_table",
    "coverage",
    "error_law",
    "expect",
    "integrate",
    "known_integral",
    "lagrange_basis",
    "load_plan",
    "moments",
    "plan",
    "refine_table",
    "theory",
    "true_integral",
    "verify",
    "weight_table",
    "write_table",
]

# Names load on first use, so that `refquad --help` does not wait for SymPy.
_HOMES = {
    "CV": "methods.classical.rules",
    "CVMoM": "methods.classical.rules",
    "Draw": "methods.draw",
    "Median": "methods.median",
    "MeshSCV": "methods.scv.mesh_rule",
    "SCV": "methods.scv.rules",
    "Stratified": "methods.scv.rules",
    "audit": "conformance.audit.auditing",
    "certified_radius": "confidence.radius",
    "check_table": "tables.checking.check",
    "coverage": "conformance.coverage.judging",
    "error_law": "confidence.law.error_law",
    "expect": "integration.expect",
    "integrate": "integration.integrate",
    "known_integral": "integrands.families",
    "lagrange_basis": "weights.basis",
    "load_plan": "integration.plan",
    "moments": "weights.basis",
    "plan": "integration.plan",
    "refine_table": "tables.refining.refine",
    "true_integral": "truth.true_integral",
    "verify": "truth.verify",
    "weight_table": "weights.weights",
    "write_table": "tables.writing.files",
}

if not TYPE_CHECKING:  # hidden from type checkers, which would accept any misspelt name

    def __getattr__(name: str) -> object:
        if name == "theory":
            return import_module("refquad.theory")
        if name in _HOMES:
            return getattr(import_module(f"refquad.{_HOMES[name]}"), name)
        raise AttributeError(f"module 'refquad' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
