"""Every rule of basix and modepy up to degree 10, built by those libraries at run time."""

from contextlib import suppress
from dataclasses import dataclass

import basix
import modepy
import numpy as np

import refquad as rq
from tests.tables.rules import with_typo

HIGHEST = 10
BASIX_CELLS = {
    **dict.fromkeys(["interval", "quadrilateral", "hexahedron"], "cube"),
    **dict.fromkeys(["triangle", "tetrahedron"], "simplex"),
    "prism": "prism",
    "pyramid": "pyramid",
}


@dataclass(frozen=True)
class LibraryRule:
    family: str
    cell: str
    bounds: tuple
    degree: int  # that the library promises
    nodes: np.ndarray
    weights: np.ndarray

    def __str__(self):
        return f"{self.family}, degree {self.degree}, {len(self.weights)} nodes"


def library_rules():
    """A rule that serves several degrees comes once, with the highest."""
    rules = [*basix_rules(), *modepy_rules()]
    return list({(r.bounds, r.nodes.tobytes(), r.weights.tobytes()): r for r in rules}.values())


def basix_rules():
    for degree in range(HIGHEST + 1):
        for name, cell in BASIX_CELLS.items():
            for kind in basix.QuadratureType:
                with suppress(RuntimeError):  # not every kind has every cell
                    rule = basix.make_quadrature(basix.CellType[name], degree, kind)
                    yield LibraryRule(f"basix {kind.name} {name}", cell, (0, 1), degree, *rule)


def modepy_rules():
    for family, (cell, build) in modepy_families().items():
        for rule in orders(build):
            degree = getattr(rule, "exact_to", len(rule.weights) - 1)  # Fejer's rules do not say
            if degree > HIGHEST:
                break
            nodes = np.atleast_2d(rule.nodes).T
            yield LibraryRule(f"modepy {family}", cell, (-1, 1), degree, nodes, rule.weights)


def orders(build):
    for order in range(2 * HIGHEST):
        with suppress(ValueError, modepy.QuadratureRuleUnavailable):
            yield build(order)


def modepy_families():
    def line(family, **options):
        return "cube", lambda n: family(n, force_dim_axis=True, **options)

    def prism(n):
        triangle = modepy.XiaoGimbutasSimplexQuadrature(n, 2)
        return modepy.TensorProductQuadrature([triangle, families["Gauss"][1](n // 2)])

    families = {
        "Gauss": line(modepy.LegendreGaussQuadrature),
        "Lobatto": line(modepy.LegendreGaussLobattoQuadrature),
        "Clenshaw-Curtis": line(modepy.ClenshawCurtisQuadrature),
        "Fejer 1": line(modepy.FejerQuadrature, kind=1),
        "Fejer 2": line(modepy.FejerQuadrature, kind=2),
        "Jaskowiec-Sukumar 3": ("simplex", lambda n: modepy.JaskowiecSukumarQuadrature(n, 3)),
        "product prism": ("prism", prism),
    }
    for name, cell, kind in [
        ("Gauss product", "cube", modepy.LegendreGaussTensorProductQuadrature),
        ("Lobatto product", "cube", modepy.LegendreGaussLobattoTensorProductQuadrature),
        ("Witherden-Vincent", "cube", modepy.WitherdenVincentQuadrature),
        ("Grundmann-Moeller", "simplex", modepy.GrundmannMoellerSimplexQuadrature),
        ("Vioreanu-Rokhlin", "simplex", modepy.VioreanuRokhlinSimplexQuadrature),
        ("Xiao-Gimbutas", "simplex", modepy.XiaoGimbutasSimplexQuadrature),
    ]:
        for d in (2, 3):
            families[f"{name} {d}"] = cell, lambda n, kind=kind, d=d: kind(n, d)
    return families


def planted_typos(rules, count, *, told):
    """A rule, the place of one wrong digit that is worth 1e-12 or more, and the report."""
    rng = np.random.default_rng(0)
    for rule in rng.choice(rules, count):
        rows = [list(map("{:.16e}".format, row)) for row in np.c_[rule.nodes, rule.weights]]
        size = 0
        while size < 1e-12:
            damaged, place, size = with_typo(rows, rng)
        options = {"s": max(rule.degree, 1) + 1, "cell": rule.cell, "bounds": rule.bounds}
        table = [row[:-1] for row in damaged], [row[-1] for row in damaged]
        yield rule, place, rq.check_table(table, **options if told else {})
