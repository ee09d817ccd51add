"""What twins are compiled for."""

import contextlib
import functools
import os
from typing import Any

from llvmlite import binding as llvm

# What every piece of object code calls its one public function.
ENTRY = "jaxsched_entry"
# What the names of `Twin.constants` begin with there.
CONSTANT_PREFIX = "jaxsched."


@functools.cache
def processor() -> tuple[str, str]:
    """Returns its name and features: this machine's, unless Numba's variables name another."""
    if name := os.environ.get("NUMBA_CPU_NAME"):
        return name, os.environ.get("NUMBA_CPU_FEATURES", "")
    features = ""
    with contextlib.suppress(RuntimeError):
        features = llvm.get_host_cpu_features().flatten()
    if os.environ.get("NUMBA_ENABLE_AVX") == "0" and "+avx" in features:
        # At the end, it also turns off all that builds on it.
        features += ",-avx"
    return llvm.get_host_cpu_name(), features


def target_machine(wide_vectors: bool = True) -> Any:
    """Returns a new code generator for it, with the settings that Numba uses.

    Without `wide_vectors` it leaves AVX-512 out. A stray use of that lowers the clock of some Intel
    processors, and with it the speed of all the scalar code around.
    """
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    name, features = processor()
    if not wide_vectors and "+avx512f" in features:
        features += ",-avx512f"
    target = llvm.Target.from_triple(llvm.get_process_triple())
    relocation = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(name, features, opt=3, reloc=relocation, jit=True)


def checks_bounds() -> bool:
    """Says whether twins end the process at an access outside their arrays. That is for tests."""
    return os.environ.get("JAXSCHED_CHECK_BOUNDS", "0") not in ("", "0")
