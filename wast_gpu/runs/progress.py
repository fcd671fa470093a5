"""What a run says on stderr while it works."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

from wast_gpu.data.preview import as_line
from wast_gpu.words import duration, wrapped

LINE_SECONDS = 30.0
WAIT_SECONDS = 5.0
TICK_SECONDS = 0.5


def say(message: str) -> None:
    try:
        tqdm.write(wrapped(message, sys.stderr), file=sys.stderr)
    except OSError:  # a closed pipe or a full log must not cost the run
        return


def say_notes(notes: Iterable[str]) -> None:
    for note in notes:
        say(as_line(note))


@contextmanager
def if_slow(message: str, shown: bool) -> Iterator[None]:
    """Explains a wait, but only once there is one."""
    timer = threading.Timer(WAIT_SECONDS, say, [message])
    if shown:
        timer.start()
    try:
        yield
    finally:
        timer.cancel()


def _on_screen() -> bool:
    return sys.stderr.isatty() or "ipykernel" in sys.modules


@contextmanager
def steps(title: str, shown: bool) -> Iterator[Callable[[str], None]]:
    """Shows which step of a long job is under way. It yields the function that names each as it begins.

    A thread shows it, since one step can take minutes: a ticking line in a terminal, and a line now and then
    in a log. A job that is soon over shows nothing.
    """
    names, done, began = [title], threading.Event(), time.monotonic()

    def watch() -> None:
        if done.wait(WAIT_SECONDS):
            return
        line = tqdm(bar_format="{desc}", leave=False, dynamic_ncols=True) if _on_screen() else None
        while not done.is_set():
            text = f"{names[-1]} ({duration(time.monotonic() - began)} so far)"
            if line is None:
                say(text)
            else:
                line.set_description_str(text)
            done.wait(LINE_SECONDS if line is None else TICK_SECONDS)
        if line is not None:
            line.close()

    watcher = threading.Thread(target=watch, daemon=True)
    if shown:
        watcher.start()
    try:
        yield lambda name: names.append(f"{title}: {name}")
    finally:
        done.set()
        if shown:
            watcher.join()


@contextmanager
def setting_up(backend: str, shown: bool) -> Iterator[None]:
    """Explains the wait for a sampler, and speaks of compiling only while numba does compile."""
    with steps("Setting up the chains", shown) as step:
        if backend != "numba":
            if backend == "triton":
                step("the card's kernels, which are compiled at their first use")
            yield
            return

        from numba.core import event

        class Listener(event.Listener):
            depth = 0  # one function's compile holds those of the functions that it calls

            def on_start(self, _: object) -> None:
                self.depth += 1
                step("compiling, which takes up to a minute the first time and is then cached")

            def on_end(self, _: object) -> None:
                self.depth -= 1
                if not self.depth:
                    step("their first states")

        with event.install_listener("numba:compile", Listener()):
            yield


class Progress:
    """A bar in a terminal, and a line now and then in a log.

    It fills with the sweeps if their number is fixed, and otherwise with the time allowed.
    """

    def __init__(self, shown: bool, label: str = "") -> None:
        self._label = f"{label}: " if label else ""
        self._next_line = time.monotonic() + LINE_SECONDS if shown else math.inf
        # The bars of a sweep's jobs would overwrite each other.
        drawn = shown and not label and _on_screen()
        layout = "{desc} |{bar}| {elapsed}{postfix}"
        self._bar = tqdm(total=1, bar_format=layout, leave=False, dynamic_ncols=True) if drawn else None

    def update(self, share: float, sweep: int, stage: str, rhat: float, ess: float) -> None:
        stage = f"{self._label}{stage}, sweep {sweep:,}"
        figures = "" if math.isnan(rhat + ess) else f"worst R-hat {rhat:.2f}, ESS {ess:.0f}"
        if self._bar is not None:
            self._bar.n = min(share, 1.0)
            self._bar.set_description_str(stage, refresh=False)
            self._bar.set_postfix_str(figures, refresh=False)
            if time.time() - self._bar.last_print_t > self._bar.mininterval:
                self._bar.last_print_t = time.time()
                self._bar.refresh()
        elif time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + LINE_SECONDS
            say(f"{stage}, {figures}".rstrip(", "))

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
