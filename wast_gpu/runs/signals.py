"""Holding signals back until the chains are at a point where they can be saved."""

import signal
import socket
import threading
from collections.abc import Callable
from types import FrameType
from typing import Any, Self

from wast_gpu.runs.progress import say

HEARD = "Stopping as soon as this sweep ends. A second Ctrl-C skips the saving."

# From which of the system's own dispositions each signal is taken over. `nohup` means to ignore a hang-up.
_TAKEN_OVER = {
    "SIGINT": (signal.SIG_DFL, signal.SIG_IGN),
    "SIGTERM": (signal.SIG_DFL,),
    "SIGHUP": (signal.SIG_DFL,),
    "SIGUSR2": (),
}


class _Ear:
    """Answers Ctrl-C from a thread, since Python runs no handler while compiled code holds the main one.

    heard: how many have come. Python takes several that come in one sweep for one.
    """

    def __init__(self) -> None:
        self.heard = 0
        self._reader, self._writer = socket.socketpair()
        self._writer.setblocking(False)
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()
        self._earlier = signal.set_wakeup_fd(self._writer.fileno())
        # An event loop may be waiting for its own signals, and then the handler must answer.
        self.listens = self._earlier == -1
        if not self.listens:
            signal.set_wakeup_fd(self._earlier)

    def _listen(self) -> None:
        while number := self._reader.recv(1):
            self.heard += number[0] == signal.SIGINT
            if number[0] == signal.SIGINT and self.heard == 1:
                say(HEARD)

    def close(self) -> None:
        signal.set_wakeup_fd(self._earlier)
        self._writer.shutdown(socket.SHUT_WR)
        self._thread.join()
        self._writer.close()
        self._reader.close()


class Signals:
    """Ctrl-C, SIGTERM and a hang-up ask the run to stop, and a second Ctrl-C stops it at once.

    A launcher may have its own handler for SIGTERM or SIGUSR2, as submitit has to requeue a job. It then
    decides what follows, but hears of the signal only after a checkpoint.
    """

    def __init__(self) -> None:
        self.stop: int | None = None
        self._held: list[int] = []
        self._earlier: dict[int, Any] = {}
        self._ear: _Ear | None = None

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            self._ear = _Ear()
            for name, dispositions in _TAKEN_OVER.items():
                if (number := getattr(signal, name, None)) is not None:
                    earlier = signal.getsignal(number)
                    if callable(earlier) or earlier in dispositions:
                        self._earlier[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *error: object) -> None:
        for number, earlier in self._earlier.items():
            signal.signal(number, earlier)
        if self._ear:
            self._ear.close()
        self.pass_on(lambda: None)

    def pass_on(self, save: Callable[[], object]) -> None:
        """If a launcher is waiting for a signal, saves and then delivers it."""
        if self._held:
            save()
        while self._held:
            number = self._held.pop(0)
            self._earlier[number](number, None)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        if number == signal.SIGINT and self._ear:
            if self.stop == number or self._ear.heard > 1:
                raise KeyboardInterrupt
            if not self._ear.listens:
                say(HEARD)
        if number != signal.SIGINT and callable(self._earlier.get(number)):
            self._held.append(number)
        else:
            self.stop = number
