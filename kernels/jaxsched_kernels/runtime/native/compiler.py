"""How twins are compiled: by a Numba pipeline that stops at LLVM assembly.

Left to itself, Numba optimises every function with all that it calls, and makes machine code of
each. A twin is a hundred small functions, of which only the whole ever runs. So these are merely
collected here, and `object_code` optimises them once, together.
"""

import types
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba import extending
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
    for caller in libraries:
        if isinstance(caller, Assembly):
            sources += caller.sources
            libraries += [
                callee for callee in dict.fromkeys(caller.callees) if callee not in libraries
            ]
        else:
            sources.append(caller.get_llvm_str())
    return sources


F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    # Kernels allocate nothing and raise nothing, so they need no reference counts and no checks.
    "error_model": "numpy",
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": ToAssembly,
}


def inline(function: F) -> F:
    """A part of a kernel. LLVM inlines it, so tuples and constant arguments cost nothing."""
    return cast(F, numba.njit(forceinline=True, **_OPTIONS)(function))


def outlined(function: F) -> F:
    """A part of a kernel that LLVM may leave as a function of its own."""
    return cast(F, numba.njit(forceinline=False, **_OPTIONS)(function))


def intrinsic(describe: Callable[..., Any]) -> Callable[..., Any]:
    """A function that is written in LLVM instructions: Numba's decorator, with a type."""
    return cast(Callable[..., Any], extending.intrinsic(describe))


@intrinsic
def never_inline(_: Any) -> Any:
    """Call this in an `outlined` hot loop. Inlined, it would share registers with its caller."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.function.attributes.add("noinline")
        return context.get_dummy_value()

    return numba.types.none(), emit


@intrinsic
def rarely(_: Any, condition: Any) -> Any:
    """`rarely(condition)`: the condition, with a hint to keep its branch off the fast path."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flag = values[0].type
        prototype = ir.FunctionType(flag, [flag, flag])
        expect = builder.module.declare_intrinsic("llvm.expect", [flag], prototype)
        return builder.call(expect, [values[0], flag(0)])

    return numba.types.boolean(numba.types.boolean), emit


@intrinsic
def float_bits(_: Any, value: Any) -> Any:
    """`float_bits(value)`: the bits of the float32 that is nearest to an int32."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.trunc(values[0], ir.IntType(32))
        return builder.bitcast(builder.sitofp(word, ir.FloatType()), word.type)

    return numba.types.int32(numba.types.int64), emit
