"""Stopping a service on a signal, at whatever moment it comes.

A handler that raised would do so in the middle of any library or `finally` block. This one only
records the request, and the service's loops look for it.
"""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import psutil

_GRACE_SECONDS = 15
_GLANCE_SECONDS = 0.1


class StoppedError(Exception):
    """Leaves a loop that has seen the request to stop."""


class Stop:
    """A request to stop. It holds no lock, since a signal handler must not wait for one."""

    asked = False

    def check(self) -> None:
        if self.asked:
            raise StoppedError

    def wait(self, seconds: float, until: Callable[[], bool] = lambda: False) -> None:
        """Sleep, but not past a request or the condition."""
        deadline = time.monotonic() + seconds
        while not (self.asked or until()) and time.monotonic() < deadline:
            time.sleep(_GLANCE_SECONDS)


def stop_children(children: list[psutil.Process], seconds: float = 15) -> None:
    """End processes that we started, gently first, waiting so long for each way to work."""
    for end in (psutil.Process.terminate, psutil.Process.kill):
        for child in children:
            with suppress(psutil.NoSuchProcess):
                end(child)
        _, children = psutil.wait_procs(children, timeout=seconds)


def _signals() -> list[signal.Signals]:
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    return [
        number
        for name in names
        if (number := getattr(signal, name, None))
        # nohup asks that a hang-up be ignored.
        and not (name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN)
    ]


def _enforce(stop: Stop, over: threading.Event, farewell: Callable[[], None]) -> None:
    """End a process that is stuck in a call, as to a server that does not answer."""
    while not stop.asked:
        if over.wait(_GLANCE_SECONDS):
            return
    if over.wait(_GRACE_SECONDS):
        return
    try:
        stop_children(psutil.Process().children(recursive=True), 2)
        farewell()
    finally:
        os._exit(0)


@contextmanager
def stopped_by_signals(farewell: Callable[[], None]) -> Iterator[Stop]:
    """Once a signal has come, the block ends soon and no error leaves it."""
    stop, over = Stop(), threading.Event()

    def record(number: int, frame: object) -> None:
        stop.asked = True

    before = {number: signal.signal(number, record) for number in _signals()}
    watch = threading.Thread(target=_enforce, args=(stop, over, farewell), daemon=True)
    watch.start()
    try:
        yield stop
    except Exception:
        if not stop.asked:
            raise
    finally:
        over.set()
        watch.join()
        for number, handler in before.items():
            # A second signal must not cut the exit short.
            signal.signal(number, signal.SIG_IGN if stop.asked else handler)
    # After a hang-up there is no terminal to write to.
    with suppress(OSError):
        farewell()
