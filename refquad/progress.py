"""Progress bars, shown only on a terminal's stderr and only for work that lasts."""

import sys
from collections.abc import Iterable, Iterator
from typing import TypeVar

Item = TypeVar("Item")


def with_progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """Yield the items; a bar appears after a second and is erased at the end."""
    if not (sys.stderr and sys.stderr.isatty()):
        yield from items
        return
    from tqdm import tqdm  # even a disabled bar starts a thread and a lock

    with tqdm(items, desc=label, total=total, delay=1, leave=False) as bar:
        yield from bar
