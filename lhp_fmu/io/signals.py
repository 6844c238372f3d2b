"""The signals that end a command, and a way to make them wait."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

TERMINATING = tuple(getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name))


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Ctrl-C and a request to terminate take effect only after the block."""
    if threading.current_thread() is not threading.main_thread():  # signals interrupt no other thread
        yield
        return
    received: list[int] = []
    # None stands for a handler that C code has set, which could not be put back.
    numbers = [number for number in (signal.SIGINT, *TERMINATING) if signal.getsignal(number) is not None]
    handlers = {number: signal.signal(number, lambda number, frame: received.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for pending in received:
            signal.raise_signal(pending)
