"""Ctrl-C and SIGTERM, which must not strike in the middle of a file."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def postponed() -> Iterator[list[int]]:
    """Note the signals that arrive in the block, in the list that it is given, and then obey.

    The block looks at the list wherever it can stop cleanly.
    """
    arrived: list[int] = []
    try:
        with _handled(lambda number, _: arrived.append(number), signal.SIGINT, signal.SIGTERM):
            yield arrived
    finally:
        if arrived:
            signal.raise_signal(arrived[0])


class Terminated(KeyboardInterrupt):
    """SIGTERM, which then tidies up and keeps what Ctrl-C does."""


@contextmanager
def termination_as_interrupt() -> Iterator[list[int]]:
    """Raise `Terminated` at SIGTERM, and note it in the list that the block is given."""
    arrived: list[int] = []

    def interrupt(number: int, _: Any) -> None:
        arrived.append(number)
        raise Terminated

    with _handled(interrupt, signal.SIGTERM):
        yield arrived


@contextmanager
def _handled(handler: Callable[[int, Any], None], *numbers: int) -> Iterator[None]:
    """Only the main thread gets signals. One that is ignored, as under nohup, stays so."""
    main = threading.current_thread() is threading.main_thread()
    wanted = [n for n in numbers if main and signal.getsignal(n) not in (signal.SIG_IGN, None)]
    before = {number: signal.signal(number, handler) for number in wanted}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)
