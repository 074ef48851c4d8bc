"""A module of its own, so that only one benchmark needs symfem and its import is not timed."""

import os
import tempfile

# symfem keeps its bases on disk, which would make every run but the first a warm one.
_CACHE = tempfile.TemporaryDirectory()
os.environ["XDG_CACHE_HOME"] = _CACHE.name

import symfem  # noqa: E402
from symfem.symbols import x  # noqa: E402


def integrated_basis(s):
    """The Lagrange basis on the simplex grid in three dimensions, integrated over the cube."""
    element = symfem.create_element("tetrahedron", "Lagrange", s - 1)
    cube = symfem.create_reference("hexahedron")
    return [function.integral(cube, x).as_sympy() for function in element.get_basis_functions()]
