"""The code that a GPU would get for a Warp kernel. Warp compiles it without a driver."""

import functools
import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

_INSTRUCTION = re.compile(r"\s+(?:@(!?)(%p\d+) )?([a-z][\w.]+)\s*(.*);")


class Instruction(NamedTuple):
    """One line. With a `guard`, it runs only in the lanes where that equals `guard_value`."""

    guard: str | None
    guard_value: bool
    name: str
    modifiers: list[str]
    operands: list[str]


class Program(NamedTuple):
    """A kernel's instructions, where its labels stand, and its bytes of shared memory."""

    code: list[Instruction]
    labels: dict[str, int]
    shared_bytes: int


@functools.cache
def compile_kernel(kernel: Any, block: int, architecture: int = 90) -> str:
    """Returns the PTX for blocks of so many threads."""
    import warp as wp

    from jaxsched_kernels.runtime.warp_startup import start

    start()
    wp.set_module_options({"block_dim": block}, kernel.module)
    with tempfile.TemporaryDirectory() as folder:
        [path] = wp.compile_aot_module(
            kernel.module, arch=architecture, module_dir=folder, use_ptx=True
        )
        return Path(path).read_text()


def parse(text: str) -> Program:
    """Reads the one kernel in a file of PTX."""
    code: list[Instruction] = []
    labels = {}
    for line in text[text.index(".visible .entry") :].splitlines():
        if line.startswith("$"):
            labels[line.partition(":")[0]] = len(code)
        elif found := _INSTRUCTION.fullmatch(line):
            negated, guard, opcode, operands = found.groups()
            name, *modifiers = opcode.split(".")
            words = re.findall(r"[^\s,{}\[\]]+", operands)
            code.append(Instruction(guard, not negated, name, modifiers, words))
    shared = re.search(r"\.shared .*\[(\d+)\]", text)
    return Program(code, labels, int(shared[1]) if shared else 0)
