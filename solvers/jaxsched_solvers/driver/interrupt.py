"""Turns Ctrl-C, and a scheduler's SIGTERM, into a request to stop."""

import contextlib
import importlib
import signal
import threading
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def deferred_interrupt(also_on_term: bool = False) -> Iterator[threading.Event]:
    """Within this, the first Ctrl-C sets the event, and a second raises `KeyboardInterrupt`.

    SIGTERM only ever sets the event, since schedulers may send it twice. A program's own handlers
    are left alone, and so is a search outside the main thread.
    """
    interrupted = threading.Event()
    usual: dict[int, Any] = {signal.SIGINT: signal.default_int_handler}
    if also_on_term:
        usual[signal.SIGTERM] = signal.SIG_DFL
    in_main_thread = threading.current_thread() is threading.main_thread()
    taken = [n for n, handler in usual.items() if in_main_thread and signal.getsignal(n) is handler]

    def defer(number: int, _: object) -> None:
        interrupted.set()
        if number == signal.SIGINT:
            signal.signal(number, usual[number])

    for number in taken:
        signal.signal(number, defer)
    try:
        yield interrupted
    finally:
        for number in taken:
            signal.signal(number, usual[number])


def import_whole(name: str) -> Any:
    """Imports a module, and only then raises a Ctrl-C. Importing JAX can swallow one."""
    with deferred_interrupt() as interrupted:
        module = importlib.import_module(name)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return module
