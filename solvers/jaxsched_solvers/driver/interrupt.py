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
    with termination_deferred() if also_on_term else contextlib.nullcontext() as terminated:
        interrupted = terminated or threading.Event()

        def defer(number: int, _: object) -> None:
            interrupted.set()
            signal.signal(number, signal.default_int_handler)

        with _handler_in_place_of(signal.default_int_handler, signal.SIGINT, defer):
            yield interrupted


@contextlib.contextmanager
def termination_deferred() -> Iterator[threading.Event]:
    """Within this, SIGTERM sets the event. Around a search, it also covers what follows that."""
    handler = signal.getsignal(signal.SIGTERM)
    if not isinstance(handler, _Termination):
        handler = _Termination()
    with _handler_in_place_of(signal.SIG_DFL, signal.SIGTERM, handler):
        yield handler if _in_main_thread() else threading.Event()


def is_termination_deferred() -> bool:
    """Says whether a caller has asked for `termination_deferred`, as the command line does."""
    return isinstance(signal.getsignal(signal.SIGTERM), _Termination)


class _Termination(threading.Event):
    """An event, and the signal handler that sets it."""

    def __call__(self, *_: object) -> None:
        self.set()


@contextlib.contextmanager
def _handler_in_place_of(usual: Any, number: int, handler: Any) -> Iterator[None]:
    if not _in_main_thread() or signal.getsignal(number) is not usual:
        yield
        return
    signal.signal(number, handler)
    try:
        yield
    finally:
        signal.signal(number, usual)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def import_whole(name: str) -> Any:
    """Imports a module, and only then raises a Ctrl-C. Importing JAX can swallow one."""
    with deferred_interrupt() as interrupted:
        module = importlib.import_module(name)
    if interrupted.is_set():
        raise KeyboardInterrupt
    return module
