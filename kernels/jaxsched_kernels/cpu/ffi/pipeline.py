"""A Numba pipeline that stops at LLVM assembly.

Left to itself, Numba optimises every function with all that it calls, and makes machine code of
each. A twin is a hundred small functions, of which only the whole ever runs. So these are merely
collected here, and `object_code` optimises them once, together.
"""

import types
from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class Assembly(JITCodeLibrary):  # type: ignore[misc]
    """One function's LLVM assembly, and the libraries of those that it calls."""

    def __init__(self, codegen: Any) -> None:
        super().__init__(codegen, "twin")
        self.sources: list[str] = []
        self.callees: list[Any] = []

    def add_ir_module(self, ir_module: Any) -> None:
        self.sources.append(str(ir_module))

    def add_linking_library(self, library: Any) -> None:
        self.callees.append(library)

    def finalize(self) -> None:
        """Leaves the work to `object_code`."""

    def get_pointer_to_function(self, name: str) -> int:
        """Returns no address, since there is no machine code yet."""
        return 0

    @property
    def codegen(self) -> Any:
        """Numba would store the function's Python environment in that machine code."""
        return types.SimpleNamespace(set_env=lambda *_: None)


class ToAssembly(Compiler):  # type: ignore[misc]
    """Give this to `numba.njit` as its `pipeline_class`."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = Assembly(self.state.targetctx.codegen())


def collect_sources(library: Any) -> list[str]:
    """Returns the assembly of a function and of all that it calls, Numba's built-ins too."""
    libraries = [library]
    sources = []
    for one in libraries:
        if isinstance(one, Assembly):
            sources += one.sources
            libraries += [
                callee for callee in dict.fromkeys(one.callees) if callee not in libraries
            ]
        else:
            sources.append(one.get_llvm_str())
    return sources
