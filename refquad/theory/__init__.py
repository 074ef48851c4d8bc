"""The paper's mathematics as functions: norms, inequalities, rates and lower-bound witnesses.

Where the printed text has an erratum, these use the corrected formula. A SymPy number is exact,
an `Enclosure` contains the true value, and a float is a bound rounded to its safe side.

>>> import refquad as rq
>>> rq.theory.error_rate(2, 2, 2).n_exponent
3/2
"""

from refquad.theory.inequalities import hoeffding_radius, hoeffding_tail, moment_constant
from refquad.theory.interpolation import interpolation_constant
from refquad.theory.lower_bounds.bump import Bump
from refquad.theory.lower_bounds.shared_shift import shift_witness
from refquad.theory.lower_bounds.witnesses import linear_witness, scv_witness
from refquad.theory.norms.sobolev import sobolev_norm, sobolev_seminorm
from refquad.theory.radius import seminorm_radius
from refquad.theory.rates import error_rate
from refquad.theory.reals import Enclosure

__all__ = [
    "Bump",
    "Enclosure",
    "error_rate",
    "hoeffding_radius",
    "hoeffding_tail",
    "interpolation_constant",
    "linear_witness",
    "moment_constant",
    "scv_witness",
    "seminorm_radius",
    "shift_witness",
    "sobolev_norm",
    "sobolev_seminorm",
]
