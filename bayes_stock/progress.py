"""Progress: a live bar on a terminal or in a notebook, and plain lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from html import escape
from typing import Protocol

_QUIET = ContextVar("quiet", default=False)
_LOG_SECONDS = 10
_NOTEBOOK_SECONDS = 0.2


class Update(Protocol):
    def __call__(self, done: int, new_total: int | None = None, /) -> None: ...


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
def stage(description: str, total: int | None = None) -> Iterator[Update]:
    """Show a step of work. Call what this yields, from any thread, with the count done so far.

    A second argument replaces the total.
    """
    if _QUIET.get():
        yield lambda done, new_total=None: None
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
def _notebook_bar(description: str, total: int | None) -> Iterator[Update]:
    """One output, redrawn in place and emptied at the end. Rich's bar would need ipywidgets."""

    def bar(done: int) -> dict[str, str]:
        count = f" {done} of {total}" if total else ""
        count += f", {_time_left(started, done, total)}" if total and 0 < done < total else ""
        filled = f' value="{done}" max="{total}"' if total else ""
        html = f"{escape(description)} <progress{filled}></progress>{count}"
        return {"text/html": html, "text/plain": f"{description} ...{count}"}

    started = time.monotonic()
    output = sys.modules["IPython.display"].display(bar(0), raw=True, display_id=True)
    shown = time.monotonic()

    def update(done: int, new_total: int | None = None) -> None:
        nonlocal shown, total
        total = new_total or total
        if time.monotonic() - shown > _NOTEBOOK_SECONDS:
            shown = time.monotonic()
            output.update(bar(done), raw=True)

    try:
        yield update
    finally:
        shown = float("inf")  # a sampler's thread may still report
        output.update({"text/html": "", "text/plain": ""}, raw=True)


@contextmanager
def _bar(description: str, total: int | None) -> Iterator[Update]:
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
        yield lambda done, new_total=None: bar.update(task, completed=done, total=new_total)


@contextmanager
def _lines(description: str, total: int | None) -> Iterator[Update]:
    say(f"{description} ...")
    started = shown = time.monotonic()

    def update(done: int, new_total: int | None = None) -> None:
        nonlocal shown, total
        now, total = time.monotonic(), new_total or total
        if total and 0 < done < total and now - shown > _LOG_SECONDS:
            shown = now
            line = f"{description}: {done} of {total}, {_time_left(started, done, total)}"
            print(line, file=sys.stderr, flush=True)

    yield update


def _time_left(started: float, done: int, total: int) -> str:
    left = (time.monotonic() - started) * (total - done) / done
    return f"about {left:.0f} s left" if left < 120 else f"about {left / 60:.0f} min left"
