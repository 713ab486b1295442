"""Parallelism: one BLAS thread for each call, and independent blocks of work spread over the cores.

NumPy and SciPy each bring a BLAS with its own pool of spinning threads. Code that alternates between
them runs several times slower with both pools on, and element-wise passes use neither.
"""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from stnrsfm.numerics import Array

T = TypeVar("T")
Item = TypeVar("Item")

_pool: ContextVar[tuple[ThreadPoolExecutor | None, int]] = ContextVar("pool", default=(None, 1))


@contextmanager
def block_parallelism() -> Iterator[None]:
    """Give `map_blocks` as many threads as BLAS was allowed, and hold BLAS itself to one."""
    if _pool.get()[0] is not None:
        yield
        return
    controller = ThreadpoolController()
    workers = min((blas["num_threads"] for blas in controller.select(user_api="blas").info()), default=1)
    with controller.limit(limits=1), ThreadPoolExecutor(workers) as executor:
        token = _pool.set((executor, workers))
        try:
            yield
        finally:
            _pool.reset(token)


def map_blocks(work: Callable[[slice], T], length: int, block: int) -> list[T]:
    """Call `work` on consecutive slices of range(length). The slices never depend on the thread count."""
    slices = [slice(start, min(start + block, length)) for start in range(0, length, block)]
    executor, workers = _pool.get()
    if executor is None or workers == 1 or len(slices) == 1:
        return [work(part) for part in slices]
    return list(executor.map(work, slices))


def map_items(work: Callable[[Item], T], items: Iterable[Item]) -> list[T]:
    """Call `work` on each item, side by side."""
    listed = list(items)
    return map_blocks(lambda one: work(listed[one.start]), len(listed), 1)


def map_in_order(work: Callable[[Item], T], items: Iterable[Item]) -> Iterator[T]:
    """`map_items`, giving each result as soon as it and those before it are there."""
    executor, workers = _pool.get()
    return map(work, items) if executor is None or workers == 1 else executor.map(work, items)


def alongside(main: Callable[[], T], side: Callable[[], T]) -> tuple[T, T]:
    """Run two independent tasks at once. Only `main` may spread its own blocks over the threads."""
    executor, workers = _pool.get()
    if executor is None or workers == 1:
        return main(), side()
    pending = executor.submit(side)
    return main(), pending.result()


def product(left: Array, right: Array) -> Array:
    """`left @ right`, with the columns of `right` shared out among the threads."""
    columns = right.shape[1]
    out = np.empty((left.shape[0], columns), np.result_type(left, right), order="F")
    blocks = 2 * -(-columns // 2048)  # an even count, so that two cores finish together
    map_blocks(lambda part: np.matmul(right[:, part].T, left.T, out=out[:, part].T), columns, -(-columns // blocks))
    return out
