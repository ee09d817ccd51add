"""Compiles a twin to object code that runs without Numba. As a program, it serves `workers`."""

import functools
import importlib
import pickle
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import binding as llvm
from numba import types

from jaxsched_kernels.runtime.native.compiler import collect_sources, outlined
from jaxsched_kernels.runtime.native.target import (
    CONSTANT_PREFIX,
    ENTRY,
    checks_bounds,
    target_machine,
)
from jaxsched_kernels.runtime.native.twin import LINE_WORDS, Twin


def compile_twin(twin: Twin) -> bytes:
    """Returns an object file whose `ENTRY` is this twin's kernel."""
    path, _, name = twin.entry.rpartition(".")
    kernel = getattr(importlib.import_module(f"jaxsched_kernels.{path}"), name)
    module = _assemble(_compiled(kernel), twin.constants())
    machine = target_machine(wide_vectors=f"<{LINE_WORDS} x i32>" in str(module))
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = True
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    for value in (*module.functions, *module.global_variables):
        # Loading code with a symbol that cannot be found would end the process.
        is_known = value.name.startswith("llvm.") or (value.name == "write" and checks_bounds())
        if value.is_declaration and not is_known:
            raise RuntimeError(f"a bug in jaxsched: the twin {twin.name} needs {value.name}")
    code: bytes = machine.emit_object(module)
    return code


def try_compiler() -> None:
    """Takes a tiny kernel through Numba's part of the work, and raises whatever that does."""

    def kernel(call: Any) -> None:
        call[0] += 1

    _assemble(_compiled(kernel), {}).verify()


@functools.cache
def _compiled(kernel: Callable[..., None]) -> Any:
    """Numba's part of the work. It is the same for all twins of one kernel."""
    dispatcher = outlined(kernel)
    dispatcher.compile((types.CPointer(types.int64),))  # type: ignore[attr-defined]
    [compiled] = dispatcher.overloads.values()  # type: ignore[attr-defined]
    return compiled


def _assemble(compiled: Any, constants: dict[str, int]) -> Any:
    """Returns one LLVM module with all that a kernel calls, in which only `ENTRY` is public."""
    # Numba's functions return a status, and take places for a result and for an exception.
    symbol = compiled.fndesc.llvm_func_name
    module = llvm.parse_assembly(f"""
        declare i32 @"{symbol}"(ptr, ptr, ptr)
        define void @{ENTRY}(ptr %call) {{
          %result = alloca ptr
          %exception = alloca ptr
          call i32 @"{symbol}"(ptr %result, ptr %exception, ptr %call)
          ret void
        }}""")
    for source in collect_sources(compiled.library):
        part = llvm.parse_assembly(source)
        for defined in part.functions:
            if not defined.is_declaration and defined.linkage == llvm.Linkage.external:
                # Several built-ins may bring the same function.
                defined.linkage = "weak_odr"
        module.link_in(part)
    # A feature that the twin lacks is 0. A group that it lacks stays undefined, which is noticed.
    names = (value.name.removeprefix(CONSTANT_PREFIX) for value in module.global_variables)
    absent = {name: 0 for name in names if name.startswith("feature.")}
    lines = (
        f'@"{CONSTANT_PREFIX}{name}" = constant i64 {value}'
        for name, value in (absent | constants).items()
    )
    module.link_in(llvm.parse_assembly("\n".join(lines)))
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"
    return module


def _serve_requests() -> None:
    """Answers each pickled `Twin` on standard input with its pickled object code."""
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr
    while sys.stdin.buffer.peek():  # type: ignore[union-attr]
        pickle.dump(compile_twin(pickle.load(sys.stdin.buffer)), answers)
        answers.flush()


if __name__ == "__main__":
    _serve_requests()
