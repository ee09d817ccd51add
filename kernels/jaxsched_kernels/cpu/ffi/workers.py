"""Compiles twins on all cores. Numba compiles one function at a time, so that takes processes."""

import collections
import contextlib
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence

from jaxsched_kernels.execution.limits import usable_cores

# Each has Numba in its memory, and more would only wait for the longest twin.
_MOST_HELPERS = 7
Deliver = Callable[[str, bytes], None]


def compile_all(kernels: Sequence[str], deliver: Deliver) -> None:
    """Calls `deliver(kernel, object_code)` for each, from any thread. Give the longest first.

    This process takes the first, and whatever a helper fails at. So it needs no helper to succeed.
    """
    first, *others = kernels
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
        from jaxsched_kernels.cpu.ffi.object_code import compile_twin

        deliver(first, compile_twin(first))
        for kernel in _take(waiting):
            deliver(kernel, compile_twin(kernel))
        for thread in threads:
            thread.join()
    for kernel in _take(waiting):
        deliver(kernel, compile_twin(kernel))


def _take(waiting: collections.deque[str]) -> Iterator[str]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.popleft()


@contextlib.contextmanager
def _helper() -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(
        [sys.executable, "-P", "-m", "jaxsched_kernels.cpu.ffi.object_code"],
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
    helper: subprocess.Popen[bytes], waiting: collections.deque[str], deliver: Deliver
) -> None:
    assert helper.stdin is not None
    assert helper.stdout is not None
    for kernel in _take(waiting):
        try:
            # Unbuffered, so that nothing is left to flush if the helper has died.
            os.write(helper.stdin.fileno(), f"{kernel}\n".encode())
            code = pickle.load(helper.stdout)
        except Exception:
            waiting.append(kernel)
            return
        deliver(kernel, code)
