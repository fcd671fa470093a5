"""A time limit that buys the same work however busy the machine is."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from unittest.mock import patch


@contextmanager
def clock_for(threads: int) -> Iterator[Callable[[], float]]:
    """On one thread, a fit's clock becomes the CPU's. Yields the clock that is in force."""
    clock = time.process_time if threads == 1 else time.monotonic
    with patch("time.monotonic", clock):
        yield clock
