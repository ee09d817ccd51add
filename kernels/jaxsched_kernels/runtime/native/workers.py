"""Compiles twins on all cores. Numba compiles one function at a time, so that takes processes."""

import collections
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence

from jaxsched_kernels.runtime.native.twin import Twin
from jaxsched_kernels.runtime.resources import usable_cores

# Each has Numba in its memory, and more would only wait for the longest twin.
_MOST_HELPERS = 7
Deliver = Callable[[Twin, bytes], None]


def compile_all(twins: Sequence[Twin], deliver: Deliver) -> None:
    """Calls `deliver(twin, object_code)` for each, from any thread. Give the longest first.

    This process takes the first, and whatever a helper fails at. So it needs no helper to succeed.
    """
    first, *others = twins
    waiting = collections.deque(others)
    can_help = bool(sys.executable) and not getattr(sys, "frozen", False)
    helpers = min(usable_cores() - 1, len(others), _MOST_HELPERS) if can_help else 0
    threads = []
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            for _ in range(helpers):
                arguments = stack.enter_context(_helper()), waiting, deliver
                threads.append(threading.Thread(target=_feed, args=arguments, daemon=True))
                threads[-1].start()
        from jaxsched_kernels.runtime.native.object_code import compile_twin

        deliver(first, compile_twin(first))
        for twin in _take(waiting):
            deliver(twin, compile_twin(twin))
        for thread in threads:
            thread.join()
    for twin in _take(waiting):
        deliver(twin, compile_twin(twin))


def _take(waiting: collections.deque[Twin]) -> Iterator[Twin]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.popleft()


@contextlib.contextmanager
def _helper() -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "jaxsched_kernels.runtime.native.object_code"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
        # Ctrl-C is for this process to handle.
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def _feed(
    helper: subprocess.Popen[bytes], waiting: collections.deque[Twin], deliver: Deliver
) -> None:
    assert helper.stdin is not None
    assert helper.stdout is not None
    for twin in _take(waiting):
        try:
            # Unbuffered, so that nothing is left to flush if the helper has died.
            os.write(helper.stdin.fileno(), pickle.dumps(twin))
            code = pickle.load(helper.stdout)
        except Exception:
            waiting.append(twin)
            return
        deliver(twin, code)
