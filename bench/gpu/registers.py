"""What NVIDIA's assembler makes of the Warp kernels."""

import importlib.metadata
import os
import re
import subprocess
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import jax
import jax.numpy as jnp

from bench.gpu import ptx

ARCHITECTURES = 80, 90, 120
# Of an H100's multiprocessor. A warp gets its registers in units, and a block takes more bytes.
_REGISTERS, _REGISTER_UNIT, _SHARED_BYTES, _RESERVED_BYTES, _MOST_BLOCKS = (
    2**16,
    8,
    228 * 1024,
    1024,
    32,
)
_MOST_THREADS = 2048


class Usage(NamedTuple):
    """A thread's registers and bytes of local memory, the bytes that it spills, and its block's."""

    registers: int
    local_bytes: int
    spilled_bytes: int
    shared_bytes: int


def kernels_of(call: Callable[[], Any]) -> dict[Any, int]:
    """Returns the kernels that a call launches, and the threads in a block of each."""
    from jaxsched_kernels.warp import calls, launch

    found = {}

    def note(what: launch.Launch, *operands: Any) -> Any:
        found[what.kernel] = what.block
        return launch.launch(what, *operands)

    jax.clear_caches()
    with mock.patch.object(calls, "launch", note):
        jax.eval_shape(lambda: jax.tree.map(jnp.asarray, call()))
    return found


def rows(kernels: dict[Any, int]) -> Iterator[list[object]]:
    """Yields each kernel with its use of each architecture, and its blocks on an H100."""
    for kernel, block in kernels.items():
        used = {number: _usage(kernel, block, number) for number in ARCHITECTURES}
        cells = (" / ".join(map(str, own[:3])) for own in used.values())
        name = kernel.func.__name__
        yield [name, *cells, f"{used[90].shared_bytes:,}", resident_blocks(used[90], block)]


def resident_blocks(usage: Usage, block: int) -> int:
    """Returns how many blocks a multiprocessor of an H100 holds at one time."""
    registers = block * -(-usage.registers // _REGISTER_UNIT) * _REGISTER_UNIT
    by_memory = _SHARED_BYTES // (usage.shared_bytes + _RESERVED_BYTES)
    return min(_REGISTERS // registers, by_memory, _MOST_THREADS // block, _MOST_BLOCKS)


def _usage(kernel: Any, block: int, architecture: int) -> Usage:
    files = importlib.metadata.files("nvidia-cuda-nvcc") or []
    assembler = next(file.locate() for file in files if file.stem == "ptxas")
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "kernel.ptx")
        source.write_text(ptx.compile_kernel(kernel, block, architecture))
        command = [str(assembler), "--verbose", f"-arch=sm_{architecture}", str(source)]
        ended = subprocess.run(
            [*command, "-o", os.devnull], capture_output=True, text=True, check=True
        )

    def number(of: str) -> int:
        return max(map(int, re.findall(rf"(\d+) {of}", ended.stderr)), default=0)

    return Usage(*map(number, ("registers", "bytes stack", "bytes spill", "bytes smem")))
