"""The name that a user gives a table in source code."""

import re

from refquad.errors import BadValueError, shown

# C and C++ reserve names with a leading or a doubled underscore, and Fortran wants ASCII. Every
# identifier gets a suffix such as _nodes, so none can be a keyword.
_NAME = re.compile(r"[A-Za-z](_?[A-Za-z0-9])*")
# Fortran allows 63 characters, and C99 promises to tell no more apart.
_LONGEST = 63 - len("_weights")
_LENGTHS = {"c": _LONGEST, "fortran": _LONGEST, "julia": 200, "rust": 200, "python": 200}


def as_name(name: object, language: str) -> str:
    """A prefix that makes valid identifiers in the language, and can be nothing but that."""
    if language not in _LENGTHS:
        raise BadValueError(
            f"the {language} format has no identifiers to name; leave out the name, or use one of "
            f"{', '.join(_LENGTHS)}"
        )
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise BadValueError(
            f"{shown(name)} cannot begin an identifier; use ASCII letters and digits, with a "
            "letter first and single underscores between them, as in tri_6"
        )
    if len(name) > _LENGTHS[language]:
        raise BadValueError(
            f"the name has {len(name)} characters, and the {language} format has room for "
            f"{_LENGTHS[language]}; shorten it"
        )
    return name
