"""The interpreter's memory, which checks every address and notices races."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Lanes = NDArray[Any]
# A thread's number is its block's times this, plus its lane. Two more stand for several lanes.
PER_BLOCK = 2048
_SEVERAL, _ATOMICS = PER_BLOCK - 2, PER_BLOCK - 1
_NOBODY = -1


class Fault(Exception):  # noqa: N818
    """What a GPU would crash on, hang at, or answer differently from run to run."""


class _Visits:
    """For each byte, the last thread to visit it, and after how many barriers."""

    def __init__(self, size: int) -> None:
        self.thread = np.full(size, _NOBODY)
        self.phase = np.full(size, _NOBODY)

    def by_others(self, at: Lanes, thread: Lanes, phase: int) -> bool:
        """Says whether a visit to these bytes is in no order with these threads'."""
        before = self.thread[at]
        is_unordered = (self.phase[at] == phase) | (before // PER_BLOCK != thread // PER_BLOCK)
        return bool((is_unordered & (before != thread) & (before != _NOBODY)).any())

    def note(self, at: Lanes, thread: Lanes, phase: int) -> None:
        is_joined = (self.phase[at] == phase) & (self.thread[at] != thread)
        self.thread[at] = thread
        self.phase[at] = phase
        is_joined |= self.thread[at] != thread
        self.thread[at[is_joined]] = thread[0, 0] // PER_BLOCK * PER_BLOCK + _SEVERAL


class Buffer:
    """One argument of a kernel, or a block's shared memory."""

    def __init__(self, name: str, content: NDArray[Any], is_writable: bool) -> None:
        self._name = name
        self._bytes = content.reshape(-1).view(np.uint8)
        self._is_writable = is_writable
        self._reads, self._writes = (_Visits(len(self._bytes) * is_writable) for _ in range(2))

    def read(self, offsets: Lanes, width: int, threads: Lanes, phase: int) -> Lanes:
        """Returns uint8 [threads, width]."""
        at = self._bytes_at(offsets, width)
        if self._is_writable:
            self._check(self._writes, at, threads, phase)
            self._reads.note(at, threads[:, None], phase)
        return self._bytes[at]

    def write(self, offsets: Lanes, content: Lanes, threads: Lanes, phase: int) -> None:
        """Takes uint8 [threads, width]."""
        self._bytes[self._claim(offsets, content.shape[1], threads, phase)] = content

    def raise_to(self, offsets: Lanes, values: Lanes, threads: Lanes, phase: int) -> None:
        """An atomic maximum of int32. It races with all but other atomics."""
        self._claim(offsets, 4, threads // PER_BLOCK * PER_BLOCK + _ATOMICS, phase)
        np.maximum.at(self._bytes.view(np.int32), offsets // 4, values.astype(np.int32))

    def _claim(self, offsets: Lanes, width: int, threads: Lanes, phase: int) -> Lanes:
        if not self._is_writable:
            raise Fault(f"a write to the input {self._name}")
        at = self._bytes_at(offsets, width)
        self._check(self._reads, at, threads, phase)
        self._check(self._writes, at, threads, phase)
        self._writes.note(at, threads[:, None], phase)
        # Once more, for two lanes of this very instruction.
        self._check(self._writes, at, threads, phase)
        return at

    def _bytes_at(self, offsets: Lanes, width: int) -> Lanes:
        if ((offsets < 0) | (offsets + width > len(self._bytes)) | (offsets % width != 0)).any():
            raise Fault(f"an address outside {self._name}, or not aligned")
        return offsets[:, None] + np.arange(width)

    def _check(self, visits: _Visits, at: Lanes, threads: Lanes, phase: int) -> None:
        if visits.by_others(at, threads[:, None], phase):
            raise Fault(f"a race in {self._name}")


def rubbish(shape: tuple[int, ...], dtype: Any) -> NDArray[Any]:
    """Returns what fresh memory may hold."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    content: NDArray[Any] = np.random.default_rng(0).integers(256, size=size, dtype=np.uint8)
    return np.asarray(content.view(dtype).reshape(shape))
