"""What a plan holds, and its file: an npz archive with a header in JSON. No pickle is loaded."""

import json
import os
import secrets
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from refquad.errors import BadValueError, shown
from refquad.exact.rationals import Array
from refquad.integration.design import Design
from refquad.integration.inputs import Input
from refquad.integration.result import StratifiedRule
from refquad.methods.cells.mesh import MeshCells
from refquad.methods.scv.mesh_rule import MeshSCV
from refquad.methods.scv.rules import SCV, Stratified
from refquad.output import open_output
from refquad.types import FilePath

_FORMAT, _VERSION = "refquad-plan", 1
_RULES = {"SCV": SCV, "Stratified": Stratified, "MeshSCV": MeshSCV}


@dataclass
class PlanData:
    design: Design
    bounds: Sequence[Sequence[str]] | None  # None for a given rule, or for distributions
    tapers: list[int]  # one for each distribution
    inputs: list[Input]  # empty too if the file could not hold them
    is_order_given: bool
    points: Array  # (n, d)
    arguments: Array  # the points, or for distributions their tails
    values: Array = field(default_factory=lambda: np.empty((0, 1)))  # (n, k); NaN if missing
    has_failed: Array = field(default_factory=lambda: np.empty(0, bool))
    resolution: float = 2.0**-52
    revisions: set[str] = field(default_factory=set)  # of the files whose values it has taken in


def write_plan(data: PlanData, path: FilePath) -> None:
    design, revision = data.design, secrets.token_hex(8)
    header = {
        "format": _FORMAT,
        "version": _VERSION,
        "revision": revision,
        "rule": _described(design.first_rule),
        "test_samples": design.test_samples,
        "key": list(map(str, design.key)),
        "added": design.added,
        "bounds": data.bounds,
        "tapers": data.tapers,
        "distributions": [_scipy_call(one.distribution) for one in data.inputs],
        "is_order_given": data.is_order_given,
        "resolution": data.resolution,
    }
    arrays: dict[str, Any] = {"points": data.points, "values": data.values}
    if data.tapers:
        arrays["tails"] = data.arguments
    with open_output(path, binary=True) as stream:
        np.savez(stream, header=json.dumps(header).encode(), failed=data.has_failed, **arrays)
    data.revisions.add(revision)


def read_plan(path: FilePath) -> PlanData:
    try:
        with zipfile.ZipFile(path), np.load(path, allow_pickle=False) as archive:
            header = json.loads(archive["header"].item())
            if (header["format"], header["version"]) != (_FORMAT, _VERSION):
                raise ValueError(f"it is {header['format']}, version {header['version']}")
            return _parsed(header, archive)
    except MemoryError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        raise BadValueError(
            f"cannot read a plan from {shown(str(path))}: {getattr(error, 'strerror', error)}; "
            "give a file that a plan has saved, with this release of refquad or an earlier one"
        ) from None


def _parsed(header: dict[str, Any], archive: Any) -> PlanData:
    rule = _RULES[header["rule"].pop("kind")](**header["rule"])
    key, added = tuple(map(int, header["key"])), tuple(header["added"])
    points, values, has_failed = archive["points"], archive["values"], archive["failed"]
    arguments = archive["tails"] if header["tapers"] else points
    if not (points.shape == arguments.shape == (len(values), rule.d) and values.ndim == 2):
        raise ValueError("its arrays do not fit together")
    inputs = []
    with suppress(BadValueError, TypeError):  # they are needed only to extend the plan
        inputs = [Input(scipy_distribution(*call)) for call in header["distributions"]]
    design = Design(rule, header["test_samples"], key, added)
    stated = header["bounds"], header["tapers"], inputs, header["is_order_given"]
    told = values, has_failed, header["resolution"], {header["revision"]}
    return PlanData(design, *stated, points, arguments, *told)


@contextmanager
def locked(path: FilePath) -> Iterator[PlanData | None]:
    """The plan in the file, if it has one. No other save enters until the block ends."""
    while os.name == "posix" and Path(path).is_file():
        import fcntl

        with ExitStack() as stack:
            with suppress(OSError):  # some file systems have no locks; writing reports the rest
                stream = stack.enter_context(Path(path).open("r+b"))
                fcntl.flock(stream, fcntl.LOCK_EX)
                if not os.path.samestat(os.fstat(stream.fileno()), Path(path).stat()):
                    continue  # the save that we waited for has replaced the file
            yield _stored(path)
            return
    yield _stored(path)


def _stored(path: FilePath) -> PlanData | None:
    return read_plan(path) if Path(path).is_file() and zipfile.is_zipfile(path) else None


def _described(rule: StratifiedRule) -> dict[str, Any]:
    """The rule's kind, and the arguments that build it again."""
    cells, kind = rule._scheme.cells, next(k for k in _RULES if isinstance(rule, _RULES[k]))
    names = ("s", "d", "m", "nodes", "shift", "samples")
    arguments = {name: getattr(rule, name) for name in names if hasattr(rule, name)}
    if isinstance(cells, MeshCells):
        del arguments["d"]
        arguments |= {"vertices": cells.vertices.tolist(), "simplices": cells.simplices.tolist()}
    return {"kind": kind, **json.loads(json.dumps(arguments, default=str))}


def scipy_distribution(name: str, args: list[float], kwds: dict[str, float]) -> object:
    """scipy.stats.name(*args, **kwds), where that is a distribution."""
    try:
        stats = import_module("scipy.stats")
    except ImportError:
        raise BadValueError("a distribution by its name needs SciPy: pip install scipy") from None
    family = vars(stats).get(name)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise BadValueError(f"scipy.stats has no distribution {shown(name)}; try norm or uniform")
    try:
        return family(*args, **kwds)
    except TypeError:
        shapes = f"{family.shapes}, " if family.shapes else ""
        raise BadValueError(
            f"the parameters of {name} are {shapes}loc, scale; give those"
        ) from None


def _scipy_call(given: Any) -> list[Any] | None:
    """The arguments of `scipy_distribution` that make this one, if there are any."""
    with suppress(AttributeError, TypeError, ValueError):
        kwds = {name: float(x) for name, x in given.kwds.items()}
        call: list[Any] = [given.dist.name, list(map(float, given.args)), kwds]
        if type(scipy_distribution(*call).dist) is type(given.dist):  # type: ignore[attr-defined]
            return call
    return None
