"""What NVIDIA's assembler makes of the Warp kernels."""

import importlib.metadata
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from typing import Any

ARCHITECTURES = 80, 90, 120


def rows() -> Iterator[list[str]]:
    """Yields each kernel with its registers, bytes of local memory and bytes spilled."""
    from jaxsched_kernels.warp import kernels
    from jaxsched_kernels.warp.builders import BUILDERS

    makers = kernels.build_kernel, kernels.moves_kernel
    every = [make(builder) for make in makers for builder in BUILDERS]
    for kernel in (*every, kernels.proposal_kernel()):
        yield [kernel.key, *(_resources(kernel, number) for number in ARCHITECTURES)]


def _resources(kernel: Any, architecture: int) -> str:
    import warp as wp

    files = importlib.metadata.files("nvidia-cuda-nvcc") or []
    assembler = next(file.locate() for file in files if file.stem == "ptxas")
    with tempfile.TemporaryDirectory() as folder:
        [ptx] = wp.compile_aot_module(
            kernel.module, arch=architecture, module_dir=folder, use_ptx=True
        )
        command = [str(assembler), "--verbose", f"-arch=sm_{architecture}", ptx, "-o", os.devnull]
        report = subprocess.run(command, capture_output=True, text=True, check=True).stderr

    def number(of: str) -> int:
        return max(map(int, re.findall(rf"(\d+) {of}", report)))

    return " / ".join(str(number(of)) for of in ("registers", "bytes stack", "bytes spill"))
