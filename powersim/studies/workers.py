"""A task for many items: in threads, which the compiled loop frees of the GIL, or on Dask."""

import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, as_completed
from functools import lru_cache
from typing import Any, TypeAlias

from powersim import __version__
from powersim.common.progress import Progress, silent
from powersim.dae.system import System, build_system
from powersim.errors import InputError
from powersim.modeling.registry import known_models
from powersim.schemes.families import whole_number

Task: TypeAlias = Callable[[System, Any, Progress], Any]
"""Takes a system and an item. It passes the `Progress` to its runs, which lets them be stopped."""

_rebuilding = threading.Lock()


def as_finished(
    system: System, task: Task, items: Sequence[Any], workers: int | None, scheduler: str | None
) -> Iterator[tuple[int, Any]]:
    """Each item's position, with its result or with the exception that it raised."""
    if scheduler is None:
        count = _cores() if workers is None else whole_number("workers", workers, 1, 4096)
        return _in_threads(system, task, items, count)
    if workers is not None:
        raise InputError("With a scheduler the cluster sets the number of workers. Leave it out.")
    return _on_cluster(system, task, items, scheduler)


def _cores() -> int:
    usable = getattr(os, "sched_getaffinity", None)
    return len(usable(0)) if usable else os.cpu_count() or 1


def _in_threads(
    system: System, task: Task, items: Sequence[Any], count: int
) -> Iterator[tuple[int, Any]]:
    stopped = threading.Event()

    def check(done: float) -> None:
        if stopped.is_set():
            raise CancelledError

    pool = ThreadPoolExecutor(count)
    try:
        futures = {pool.submit(task, system, item, check): k for k, item in enumerate(items)}
        for future in as_completed(futures):
            yield futures[future], future.exception() or future.result()
    finally:
        stopped.set()
        pool.shutdown(cancel_futures=True)


def _on_cluster(
    system: System, task: Task, items: Sequence[Any], address: str
) -> Iterator[tuple[int, Any]]:
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask: pip install "powersim[cluster]".') from None
    packed = _pack(system)
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        # As a task's result, and not scattered, the system outlives the loss of any worker.
        shared = client.submit(bytes, packed)
        futures = client.map(_remote, list(items), packed=shared, task=task, pure=False)
        places = {future.key: k for k, future in enumerate(futures)}
        for future in distributed.as_completed(futures, loop=client.loop):
            try:
                result = future.result()
            except (Exception, CancelledError) as error:
                result = error
            yield places[future.key], result


def _pack(system: System) -> bytes:
    """The case and the user's own models, from which a worker builds the same system."""
    import cloudpickle

    if not system.case.buses:
        raise InputError("A DAE of your own cannot be sent to a cluster.")
    own = [model for name, model in system.models.items() if name not in known_models()]
    for model in own:
        cloudpickle.register_pickle_by_value(sys.modules[model.__module__])
    return bytes(cloudpickle.dumps((__version__, system.case, own, system.widen_limits)))


@lru_cache(maxsize=2)
def _unpack(packed: bytes) -> System:
    version, case, own, widen_limits = pickle.loads(packed)
    if version != __version__:
        raise InputError(f"A worker has powersim {__version__}, and the study needs {version}.")
    return build_system(case, known_models(own), widen_limits=widen_limits)


def _remote(item: Any, packed: bytes, task: Task) -> Any:
    with _rebuilding:
        system = _unpack(packed)
    return task(system, item, silent)
