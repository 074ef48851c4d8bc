"""Progress bars, shown only on a terminal's stderr and only for work that lasts."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

from tqdm import tqdm

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items; a bar appears after a second and is erased at the end."""
    with tqdm(items, desc=label, total=total, delay=1, leave=False, disable=None) as bar:
        yield from bar
