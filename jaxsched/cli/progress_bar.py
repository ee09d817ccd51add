"""Shows a search on standard error: a live bar on a terminal, and a line a second elsewhere."""

import contextlib
import logging
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Protocol

from rich import progress as bars
from rich.console import Console

import jaxsched as js
from jaxsched.results.summary import in_units
from jaxsched_instances.model.names import printable

_STARTING = "Getting ready (slow only the first time)"


class _Display(Protocol):
    def __call__(self, text: str, progress: js.Progress | None = None) -> None:
        """Shows a line about the search, or with no `progress` about what comes before it."""


@contextlib.contextmanager
def show_progress(shop: js.Instance, is_titled: bool) -> Iterator[Callable[[js.Progress], None]]:
    """Yields a callback for `solve`. If `is_titled`, each line names the shop and the seed."""

    def show(progress: js.Progress) -> None:
        title = f"{printable(shop.name)}, seed {progress.seed}: " if is_titled else ""
        display(title + describe(progress), progress)

    with show_compilation() as display:
        yield show


@contextlib.contextmanager
def show_compilation() -> Iterator[_Display]:
    """Shows what the library logs about compiling, and yields the display."""
    logger = logging.getLogger("jaxsched.compilation")
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    with _live_bar(console) if console.is_interactive else _line_printer() as display:

        class Handler(logging.Handler):
            def emit(self, record: logging.LogRecord) -> None:
                display(record.getMessage())

        handler = Handler()
        logger.setLevel(logging.INFO)
        logger.addHandler(handler)
        try:
            yield display
        finally:
            logger.removeHandler(handler)


def describe(progress: js.Progress) -> str:
    """Returns the time, the stage, the best value, its bound and the gap between those."""
    decimals = progress.decimals
    parts = [
        f"{progress.seconds:5.1f} s",
        "proving" if progress.is_proving else f"generation {progress.generation:,}",
        f"{progress.objective} {in_units(progress.best, decimals)}",
        f"bound {in_units(progress.lower_bound, decimals)}",
    ]
    if progress.gap is not None:
        parts.append(f"gap {progress.gap:.1%}")
    if progress.front_size > 1:
        parts.append(f"front of {progress.front_size:,}")
    return "  ".join(parts)


@contextlib.contextmanager
def _live_bar(console: Console) -> Iterator[_Display]:
    columns = bars.BarColumn(16), bars.TextColumn("{task.description}", markup=False)
    with bars.Progress(*columns, console=console, transient=True, refresh_per_second=5) as bar:
        task = bar.add_task(_STARTING, total=None)

        def display(text: str, progress: js.Progress | None = None) -> None:
            fraction = progress.fraction if progress else None
            bar.update(
                task, description=text, completed=fraction, total=None if fraction is None else 1
            )

        yield display


@contextlib.contextmanager
def _line_printer() -> Iterator[_Display]:
    due: dict[int, float] = {}

    def display(text: str, progress: js.Progress | None = None) -> None:
        notice.cancel()
        if progress:
            if progress.seconds < due.get(progress.seed, 0):
                return
            # Ever rarer, so that a long run does not flood a log.
            due[progress.seed] = int(progress.seconds * 1.1) + 1
        # A log that cannot be written must not end the search.
        with contextlib.suppress(OSError):
            print(text, file=sys.stderr, flush=True)

    # A refusal or a quick start comes sooner than this, and needs no explanation.
    notice = threading.Timer(1, display, [_STARTING])
    notice.start()
    try:
        yield display
    finally:
        notice.cancel()
