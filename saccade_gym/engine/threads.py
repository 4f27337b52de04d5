"""Running slices of a batch side by side. The threads are made lazily, afresh in each process."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache


@cache
def _worker(part: int) -> ThreadPoolExecutor:
    """A part always goes to the same thread, which the system then keeps on one core."""
    return ThreadPoolExecutor(1, thread_name_prefix=f"saccade-gym-{part}")


if hasattr(os, "register_at_fork"):
    # A child has none of its parent's threads.
    os.register_at_fork(after_in_child=_worker.cache_clear)


def side_by_side(work: Callable[[int], int], parts: int) -> list[int]:
    """`work(0)` .. `work(parts - 1)`, the first on the calling thread."""
    others = [_worker(part).submit(work, part) for part in range(1, parts)]
    return [work(0), *(other.result() for other in others)]
