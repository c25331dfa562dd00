"""Ending a node in good order."""

import signal
import threading
import time
from types import FrameType
from typing import Any, Self

_ENDINGS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class Stop:
    """True once `event` is set or, in the main thread and within the `with` block, a signal has come.

    A signal only raises a flag, so it cannot cut short the write that zeroes the actuator. If that is not
    heeded for a second, as when a callback hangs, the next signal raises KeyboardInterrupt. A node that
    `holds_input` also stops on Ctrl-Z, which would freeze it with the input on.
    """

    def __init__(self, event: threading.Event | None = None, *, holds_input: bool = False) -> None:
        self._event, self._names = event, _ENDINGS + ("SIGTSTP",) * holds_input
        self._signalled: float | None = None
        self._before: dict[int, Any] = {}

    def __bool__(self) -> bool:
        return self._signalled is not None or (self._event is not None and self._event.is_set())

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for name in self._names:
                number = getattr(signal, name, None)
                if number and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN):  # nohup
                    self._before[number] = signal.signal(number, self._handle)
        return self

    def __exit__(self, *_: object) -> None:
        for number, handler in self._before.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _handle(self, _number: int, _frame: FrameType | None) -> None:
        before, self._signalled = self._signalled, time.monotonic()
        if before is not None and self._signalled - before > 1:
            raise KeyboardInterrupt
