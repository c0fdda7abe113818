"""Progress: a live bar on a terminal or in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape

_QUIET = ContextVar("quiet", default=False)
_LOG_SECONDS = 10
_NOTEBOOK_SECONDS = 0.2


@contextmanager
def quiet(silent: bool = True) -> Iterator[None]:
    """Show no progress from within the block."""
    token = _QUIET.set(silent or _QUIET.get())
    try:
        yield
    finally:
        _QUIET.reset(token)


def say(line: str) -> None:
    if not _QUIET.get():
        print(line, file=sys.stderr, flush=True)


@contextmanager
def stage(description: str, total: int | None = None) -> Iterator[Callable[[int], None]]:
    """Show a step of work. Call what this yields, from any thread, with the count done so far."""
    if _QUIET.get():
        yield lambda done: None
        return
    if _in_notebook():
        with _notebook_bar(description, total) as update:
            yield update
        return
    started = time.monotonic()
    with (_bar if sys.stderr.isatty() else _lines)(description, total) as update:
        yield update
    say(f"{description}: done in {time.monotonic() - started:.1f} s")


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _notebook_bar(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    """One output, redrawn in place and emptied at the end. Rich's bar would need ipywidgets."""

    def bar(done: int) -> dict[str, str]:
        count = f" {done} of {total}" if total else ""
        filled = f' value="{done}" max="{total}"' if total else ""
        html = f"{escape(description)} <progress{filled}></progress>{count}"
        return {"text/html": html, "text/plain": f"{description} ...{count}"}

    output = sys.modules["IPython.display"].display(bar(0), raw=True, display_id=True)
    shown = time.monotonic()

    def update(done: int) -> None:
        nonlocal shown
        if time.monotonic() - shown > _NOTEBOOK_SECONDS:
            shown = time.monotonic()
            output.update(bar(done), raw=True)

    try:
        yield update
    finally:
        shown = float("inf")  # a sampler's thread may still report
        output.update({"text/html": "", "text/plain": ""}, raw=True)


@contextmanager
def _bar(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    from rich import progress
    from rich.console import Console

    columns = [
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn() if total else progress.TimeElapsedColumn(),
    ]
    with progress.Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(description, total=total)
        yield lambda done: bar.update(task, completed=done)


@contextmanager
def _lines(description: str, total: int | None) -> Iterator[Callable[[int], None]]:
    say(f"{description} ...")
    started = shown = time.monotonic()

    def update(done: int) -> None:
        nonlocal shown
        now = time.monotonic()
        if total and 0 < done < total and now - shown > _LOG_SECONDS:
            shown, left = now, (now - started) * (total - done) / done
            line = f"{description}: {done} of {total}, about {left:.0f} s left"
            print(line, file=sys.stderr, flush=True)

    yield update
