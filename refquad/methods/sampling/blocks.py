"""Runs cut into blocks that fit the processor's cache, and the blocks' sums put together.

The cuts depend on the rule alone, so a result has the same bits on any executor.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from refquad.errors import BadValueError
from refquad.exact.rationals import Array
from refquad.methods.sampling.executors import in_order
from refquad.methods.sampling.randomness import Source
from refquad.progress import with_progress

Context = TypeVar("Context")
Result = TypeVar("Result")

_BLOCK_NUMBERS = 3 * 2**15  # fewer cost more calls into NumPy, and more cost cache misses
_BLOCKS_PER_TASK = 8


class Block(NamedTuple):
    """Several whole runs, some whole cells of one run, or some samples of one cell."""

    runs: range
    cells: range
    samples: range


def pieces(count: int, most: int) -> Iterator[range]:
    """range(count) in consecutive pieces of nearly equal length, none longer than `most`."""
    parts = -(-count // max(most, 1))
    return (range(count * i // parts, count * (i + 1) // parts) for i in range(parts))


@dataclass(frozen=True)
class Layout:
    """The shape (runs, cells, samples, d) of the uniform numbers that a call reads."""

    runs: int
    cells: int
    samples: int
    d: int
    nodes: int = 0  # per cell; they take room in a block too

    @property
    def block_points(self) -> int:
        return max(_BLOCK_NUMBERS // self.d, 512)

    def blocks(self) -> Iterator[Block]:
        """The blocks, in the order in which their random numbers are read."""
        most_cells = self.block_points // max(self.samples, self.nodes)
        for runs in pieces(self.runs, most_cells // self.cells):
            for cells in pieces(self.cells, most_cells):
                for samples in pieces(self.samples, self.block_points):
                    yield Block(runs, cells, samples)

    def start(self, block: Block) -> int:
        cell = block.runs.start * self.cells + block.cells.start
        return (cell * self.samples + block.samples.start) * self.d

    def size(self, block: Block) -> int:
        return len(block.runs) * len(block.cells) * len(block.samples) * self.d

    def uniform(self, block: Block, read: Callable[[int], Array]) -> Array:
        """The block's numbers, with the axes that suit NumPy: (d, samples, runs, cells)."""
        return read(self.size(block)).reshape(*map(len, block), -1).transpose(3, 2, 0, 1).copy()


@dataclass(frozen=True)
class _Task(Generic[Context, Result]):
    work: Callable[[Context, Array], Result]
    jobs: list[tuple[Block, Context]]
    layout: Layout
    numbers: Source

    def run(self) -> list[tuple[Block, Result]]:
        _keep_freed_memory()
        read = self.numbers.reader()
        with np.errstate(all="ignore"):  # an overflow is refused where the sums meet
            return [
                (block, self.work(context, self.layout.uniform(block, read)))
                for block, context in self.jobs
            ]


@cache
def _keep_freed_memory() -> None:
    """glibc hands freed memory back to the system, for every block to fault in again.

    It stops once it has seen a large array come and go. This one is never touched, and triples the
    speed.
    """
    np.empty(2**21)


def map_blocks(
    layout: Layout,
    numbers: Source,
    prepare: Callable[[Block], Context],
    work: Callable[[Context, Array], Result],
    executor: Executor | None,
) -> Iterator[tuple[Block, Result]]:
    """work(prepare(block), the block's uniform numbers) for each block.

    `prepare` runs here and `work` on the executor, except for the first block: evaluating a
    callable teaches us how to call it, and the workers must all be told the same.
    """

    def task(blocks: list[Block]) -> _Task[Context, Result]:
        start = layout.start(blocks[0])
        count = layout.start(blocks[-1]) + layout.size(blocks[-1]) - start
        jobs = [(block, prepare(block)) for block in blocks]
        return _Task(work, jobs, layout, numbers.window(start, count))

    blocks = layout.blocks()
    yield from task([next(blocks)]).run()
    tasks = map(task, iter(lambda: list(islice(blocks, _BLOCKS_PER_TASK)), []))
    expected = layout.runs * layout.cells * layout.samples // layout.block_points
    for results in with_progress(
        in_order(_Task.run, tasks, executor), "sampling", expected // _BLOCKS_PER_TASK + 1
    ):
        yield from results


def sum_by_run(runs: int, parts: Iterable[tuple[Block, Array]]) -> Array:
    """The sums of shape (k, runs), from blocks' sums of shape (k, their runs).

    Knuth's two-sum keeps what each addition rounds away, so the error does not grow with n.
    """
    total: Array | None = None
    for block, part in parts:
        if total is None:
            total = np.zeros((2, len(part), runs), np.result_type(part, float))
            total[0, :, block.runs.start : block.runs.stop] = part
            continue
        if np.iscomplexobj(part):
            total = total.astype(complex, copy=False)
        high, low = total[:, :, block.runs.start : block.runs.stop]
        with np.errstate(all="ignore"):
            rounded = high + part
            taken = rounded - high
            low += (high - (rounded - taken)) + (part - taken)
        high[:] = rounded
    assert total is not None  # every run has a block
    if np.count_nonzero(np.isfinite(total)) < total.size:
        raise BadValueError("the sum of f's values overflows a double; rescale f, or use precise")
    return np.asarray(total[0] + total[1])
