"""Compiles a twin to object code that runs without Numba. As a program, it serves `workers`."""

import importlib
import pickle
import sys
from typing import Any

from llvmlite import binding as llvm
from numba import types

from jaxsched_kernels.cpu.ffi.compiler import outlined
from jaxsched_kernels.cpu.ffi.machine import ENTRY, target_machine
from jaxsched_kernels.cpu.ffi.pipeline import collect_sources
from jaxsched_kernels.cpu.ffi.vectors import LANES


def compile_twin(kernel: str) -> bytes:
    """Returns an object file whose `ENTRY` is this "module.function" within `cpu`."""
    path, _, name = kernel.rpartition(".")
    module = _assemble(getattr(importlib.import_module(f"jaxsched_kernels.cpu.{path}"), name))
    machine = target_machine(wide_vectors=f"<{LANES} x i32>" in str(module))
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    options.loop_vectorization = True
    builder = llvm.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)
    for value in (*module.functions, *module.global_variables):
        # Loading code with a symbol that cannot be found would end the process.
        if value.is_declaration and not value.name.startswith("llvm."):
            raise RuntimeError(f"a bug in jaxsched: the twin {kernel} needs {value.name}")
    code: bytes = machine.emit_object(module)
    return code


def _assemble(function: Any) -> Any:
    """Returns one LLVM module with all that the function calls, in which only `ENTRY` is public."""
    dispatcher = outlined(function)
    dispatcher.compile((types.CPointer(types.int64),))
    [compiled] = dispatcher.overloads.values()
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
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"
    return module


def _serve_requests() -> None:
    """Answers each line of standard input, a twin's name, with its pickled object code."""
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr
    for line in sys.stdin:
        pickle.dump(compile_twin(line.strip()), answers)
        answers.flush()


if __name__ == "__main__":
    _serve_requests()
