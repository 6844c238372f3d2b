"""Calls functions in another process, so that user code can crash or hang without harm."""

import codecs
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from ..core.errors import LhpError
from .notes import collected, note

# multiprocessing would run the user's script again in the new process, and cannot end one task of a pool.
_START = f"import sys, pickle; sys.path[:] = pickle.load(sys.stdin.buffer); from {__name__} import serve; serve()"
_PATIENCE = 30.0  # s
_POLL = 0.1  # s
_ENDED = object()


class Crashed(LhpError):
    """The process ended in the middle of a call."""


class Hung(LhpError):
    """The call made no progress, and its process was ended."""


def patience() -> float:
    """How long user code may take for one step, or to load, in seconds."""
    text = os.environ.get("LHP_FMU_TIMEOUT") or _PATIENCE
    with suppress(ValueError):
        if float(text) > 0.0:
            return float(text)
    raise LhpError(f"LHP_FMU_TIMEOUT is '{text}'. Give a positive number of seconds.")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _pass_on(stream: IO[bytes], into: queue.SimpleQueue) -> None:
    with suppress(EOFError, OSError, ValueError, pickle.UnpicklingError), stream:
        while True:
            into.put(pickle.load(stream))
    into.put(_ENDED)


def _show(stream: IO[bytes]) -> None:
    """What the other process prints goes to our standard error, be that a console, a notebook or none."""
    decoder = codecs.getincrementaldecoder("utf-8")(errors="replace")
    with stream:
        while chunk := os.read(stream.fileno(), 1 << 16):
            with suppress(AttributeError, OSError, ValueError):
                encoding = sys.stderr.encoding or "utf-8"
                sys.stderr.write(decoder.decode(chunk).encode(encoding, "backslashreplace").decode(encoding))
                sys.stderr.flush()


def _is_a_fault(error: Exception) -> bool:
    """On Windows, ctypes turns an access violation and the like into an exception, and the process lives on."""
    has_status_code = (getattr(error, "winerror", None) or 0) < 0
    return isinstance(error, OSError) and (str(error).startswith("exception:") or has_status_code)


def serve() -> None:
    """The worker's main loop. Its pipes are kept from the user code, whose prints go to standard error."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # its parent decides
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr = os.fdopen(2, "w", 1, "utf-8", "backslashreplace", closefd=False)
    calls: queue.SimpleQueue = queue.SimpleQueue()

    def listen() -> None:
        _pass_on(requests, calls)
        os._exit(0)  # also out of a call that hangs

    def reply(result: object) -> None:
        sys.stdout.flush()
        replies.write(pickle.dumps(result))
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    reply(None)
    while (call := calls.get()) is not _ENDED:
        function, arguments = pickle.loads(call)
        try:
            with collected() as notes:
                reply((function(*arguments), None, notes))
        except LhpError as error:
            reply((None, error, notes))
        except Exception as error:
            crash = Crashed(f"crashed its process ({str(error).removeprefix('exception: ')})")
            reply((None, crash if _is_a_fault(error) else RuntimeError(traceback.format_exc()), notes))


class Worker:
    """One process, started at the first call and again after it has ended."""

    def __init__(self, scratch: Path | None = None) -> None:
        """Its temporary files go into `scratch`, since it is killed before it can remove them."""
        self._environment = {"TMPDIR": str(scratch)} if scratch else {}
        self._process: Any = None
        self.calls = 0  # that this process has answered

    def __enter__(self) -> "Worker":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _send(self, message: object) -> None:
        with suppress(OSError, ValueError):  # the wait for the answer finds out that it has ended
            self._process.stdin.write(pickle.dumps(message))
            self._process.stdin.flush()

    def _start(self) -> None:
        # One thread each, since there is a worker for each core
        environment = (
            dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1") | dict(os.environ) | self._environment
        )
        pipes: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        self._process = subprocess.Popen([sys.executable, "-c", _START], env=environment, **pipes)
        self._replies: queue.SimpleQueue = queue.SimpleQueue()
        threading.Thread(target=_pass_on, args=(self._process.stdout, self._replies), daemon=True).start()
        self._showing = threading.Thread(target=_show, args=(self._process.stderr,), daemon=True)
        self._showing.start()
        self._send(sys.path)
        self._wait(None, lambda: None)

    def call(
        self,
        function: Callable[..., Any],
        *arguments: Any,
        limit: float | None = None,
        progress: Callable[[], object] = lambda: None,
    ) -> Any:
        """Gives up when `progress()` has not changed for `limit` seconds."""
        try:
            if self._process is None:
                self._start()
            self._send(pickle.dumps((function, arguments)))
            result, error, notes = self._wait(limit, progress)
            if isinstance(error, Crashed):
                raise error
        except BaseException:
            self.close()
            raise
        self.calls += 1
        note(*notes)
        if error:
            raise error
        return result

    def _wait(self, limit: float | None, progress: Callable[[], object]) -> Any:
        seen, since, process = None, time.monotonic(), self._process
        while True:
            with suppress(queue.Empty):
                reply = self._replies.get(timeout=_POLL)
                if reply is not _ENDED:
                    return reply
                code = process.wait()
                how = signal.Signals(-code).name if -code in signal.valid_signals() else f"exit code {code}"
                raise Crashed(f"crashed its process ({how})")
            if (now := progress()) != seen:
                seen, since = now, time.monotonic()
            if limit and time.monotonic() - since > limit:
                raise Hung(f"hung: it made no progress for {limit:g} s, which LHP_FMU_TIMEOUT sets")

    def kill(self) -> None:
        """For another thread, to end a call."""
        if process := self._process:
            process.kill()

    def close(self) -> None:
        process, self._process, self.calls = self._process, None, 0
        if process:
            process.kill()
            process.wait()
            self._showing.join(_POLL * 10)  # a process that the controller started may hold the pipe open
            with suppress(OSError):
                process.stdin.close()
