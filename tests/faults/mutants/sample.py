"""A seeded sample of mutants, made by Cosmic Ray's operators."""

import ast
import difflib
import hashlib
import re
from collections import Counter, defaultdict
from typing import NamedTuple

from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.operators.operator import Operator
from cosmic_ray.operators.provider import OperatorProvider

# The others mostly crash at once, as a shift in place of a sum does, and would flatter the score.
_PLAUSIBLE = re.compile(
    r"ReplaceBinaryOperator_(Add|Sub|Mul|Div|FloorDiv|Mod|Pow)_(Add|Sub|Mul|Div)"
    r"|ReplaceComparisonOperator_(Eq|NotEq|Lt|LtE|Gt|GtE)_(Eq|NotEq|Lt|LtE|Gt|GtE)"
    r"|ReplaceUnaryOperator_Delete_(USub|Not)"
    r"|Replace(True|False|And|Or|Break|Continue)With\w+|AddNot|NumberReplacer|ZeroIterationForLoop"
)
_OPPOSITES = {
    "min": "max",
    "any": "all",
    "floor": "ceil",
    "lower": "upper",
    "abs_lower": "abs_upper",
    "double_below": "double_above",
    "rational_below": "rational_above",
    "union": "intersection",
}
_SWAPS = {**_OPPOSITES, **{b: a for a, b in _OPPOSITES.items()}, "sum": "max"}


class SwapCall(Operator):
    """Calls the wrong one of a pair, such as min for max. Bounds fail that way."""

    def mutation_positions(self, node):
        if node.type == "name" and node.value in _SWAPS:
            is_defined_here = node.parent.type == "funcdef"
            if node.get_next_leaf().value == "(" and not is_defined_here:
                yield node.start_pos, node.end_pos

    def mutate(self, node, index):
        node.value = _SWAPS[node.value]
        return node

    @classmethod
    def examples(cls):
        return ()


_PROVIDER = OperatorProvider()
OPERATORS = {name: _PROVIDER[name]() for name in _PROVIDER if _PLAUSIBLE.fullmatch(name)}
OPERATORS["SwapCall"] = SwapCall()


class Mutant(NamedTuple):
    key: str  # decides the sample, and survives edits to other lines
    path: str
    line: int
    operator: str
    occurrence: int

    def applied(self, source):
        return mutate_code(source, OPERATORS[self.operator], self.occurrence)

    def diff(self, source):
        sides = (text.splitlines(keepends=True) for text in (source, self.applied(source)))
        return "".join(difflib.unified_diff(*sides, self.path, self.path, n=2))


def digest(*parts):
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _unproving_spans(source):
    """Of annotations, refusals' messages and zip's strict=."""
    for node in ast.walk(ast.parse(source)):
        is_strict = isinstance(node, ast.keyword) and node.arg == "strict"
        fields = ("value",) if is_strict else ("annotation", "returns", "exc")
        for part in filter(None, (getattr(node, field, None) for field in fields)):
            yield (part.lineno, part.col_offset), (part.end_lineno, part.end_col_offset)


def _one_for_each_place(path, source, seed):
    """So that an operator with many replacements weighs no more than one with few."""
    lines, spans = source.splitlines(), list(_unproving_spans(source))
    nodes, places = list(ast_nodes(get_ast(source))), defaultdict(list)
    for name, operator in OPERATORS.items():
        starts = (start for node in nodes for start, _ in operator.mutation_positions(node))
        for occurrence, start in enumerate(starts):
            if not any(low <= start < high for low, high in spans):
                places[start].append((name, occurrence))
    repeats = Counter()
    for (line, column), choices in sorted(places.items()):
        place = (path, lines[line - 1], column)
        repeats[place] += 1
        key = digest(seed, place, repeats[place])
        yield Mutant(key, path, line, *choices[int(key, 16) % len(choices)])


def draw(sources, count, seed):
    """`count` mutants of {path: text}, and the number of places they were drawn from."""
    found = [x for path, text in sources.items() for x in _one_for_each_place(path, text, seed)]
    return sorted(found)[:count], len(found)


def lines_to_reach(source, line):
    """Those of the innermost statement; or all, if it runs on import and any test may use it."""
    tree = ast.parse(source)

    def around(nodes):
        return [node for node in nodes if node.lineno <= line <= node.end_lineno]

    functions = around(node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    if not functions:
        return range(1, len(source.splitlines()) + 1)
    statements = around(node for node in ast.walk(functions[0]) if isinstance(node, ast.stmt))
    return range(statements[-1].lineno, statements[-1].end_lineno + 1)
