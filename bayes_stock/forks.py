"""Python work on several cores, in forked copies of this process.

Threads cannot share work that holds the GIL, and a new process would spend seconds on imports.
Where forking is not safe, or a copy fails, this process does the work, with the same result.
"""

import ctypes
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress

from bayes_stock.progress import quiet
from bayes_stock.threads import available_cores

_MOST_COPIES = 3  # each soon needs memory of its own
_SIGNAL_AT_PARENTS_DEATH = 1  # an option of Linux's prctl


def spare_cores() -> int:
    """macOS's libraries do not survive a fork, nor does a lock that another thread holds."""
    for thread in threading.enumerate()[1:2]:
        with suppress(RuntimeError, AssertionError):
            thread.join(0.05)  # a progress bar's may be just ending
    safe = sys.platform == "linux" and threading.active_count() == 1
    return min(available_cores() - 1, _MOST_COPIES) if safe else 0


@contextmanager
def ahead[R](work: Callable[[], R]) -> Iterator[Callable[[], R | None]]:
    """Start `work` in a copy. What this yields waits for its result, or gives None without one."""
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as pipe:
        try:
            copy = _forked(work, writing) if spare_cores() else None
        finally:
            os.close(writing)

        def result() -> R | None:
            with suppress(EOFError, pickle.UnpicklingError):
                return pickle.load(pipe)
            return None

        try:
            yield result
        finally:
            if copy:
                with suppress(ProcessLookupError, ChildProcessError):
                    os.kill(copy, signal.SIGKILL)
                    os.waitpid(copy, 0)


@contextmanager
def beside(work: Callable[[], None]) -> Iterator[None]:
    """Do `work` in a copy while the block runs. If that fails, it is done here, and can raise."""

    def done() -> bool:
        work()
        return True

    with ahead(done) as result:
        yield
        finished = result()
    if not finished:
        work()


def _forked(work: Callable[[], object], writing: int) -> int | None:
    try:
        # Python counts the idle threads of the linear algebra library, which expects forks.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            if copy := os.fork():
                return copy
    except OSError:
        return None
    try:
        # A copy holds its parent's locks, so it must never outlive it.
        ctypes.CDLL(None).prctl(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        with quiet(), os.fdopen(writing, "wb") as pipe:
            pipe.write(pickle.dumps(work(), pickle.HIGHEST_PROTOCOL))
    finally:
        os._exit(0)


@contextmanager
def shared_out[R](tasks: Sequence[Callable[[], R]]) -> Iterator[Callable[[], list[R]]]:
    """Start copies on at most 256 tasks. What this yields joins in, and gives all the results."""
    queue, filling = os.pipe()
    os.write(filling, bytes(range(len(tasks))))
    os.close(filling)

    def take_turns() -> dict[int, R]:
        return {turn[0]: tasks[turn[0]]() for turn in iter(lambda: os.read(queue, 1), b"")}

    with ExitStack() as stack:
        stack.callback(os.close, queue)
        copies = [stack.enter_context(ahead(take_turns)) for _ in range(spare_cores())]

        def results() -> list[R]:
            done = take_turns()
            for copy in copies:
                done |= copy() or {}
            return [done[at] if at in done else task() for at, task in enumerate(tasks)]

        yield results
