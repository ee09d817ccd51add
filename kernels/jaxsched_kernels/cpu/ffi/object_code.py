"""Compiles a twin to object code that runs without Numba. As a program, it serves `workers`."""

import importlib
import pickle
import sys

import numba
from llvmlite import binding as llvm

from jaxsched_kernels.cpu.ffi.compiler import OPTIONS
from jaxsched_kernels.cpu.ffi.machine import ENTRY, target_machine


def compile_twin(kernel: str) -> bytes:
    """Returns an object file whose `ENTRY` is this "module.function" within `cpu`."""
    path, _, name = kernel.rpartition(".")
    function = getattr(importlib.import_module(f"jaxsched_kernels.cpu.{path}"), name)
    compiled = numba.cfunc("void(CPointer(int64))", **OPTIONS)(function)
    # Numba's own wrapper calls into Numba to report exceptions, and a twin raises none.
    module = llvm.parse_assembly(f"""
        {compiled.inspect_llvm()}
        define void @{ENTRY}(ptr %call) {{
          %result = alloca ptr
          %exception = alloca ptr
          call i32 @"{compiled.native_name.removeprefix("cfunc.")}"(
            ptr %result, ptr %exception, ptr %call)
          ret void
        }}""")
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name != ENTRY:
            value.linkage = "internal"
    machine = target_machine()
    passes = llvm.create_new_module_pass_manager()
    passes.add_global_dead_code_eliminate_pass()
    passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
    for value in (*module.functions, *module.global_variables):
        # Loading code with a symbol that cannot be found would end the process.
        if value.is_declaration and not value.name.startswith("llvm."):
            raise RuntimeError(f"a bug in jaxsched: the twin {kernel} needs {value.name}")
    code: bytes = machine.emit_object(module)
    return code


def _serve_requests() -> None:
    """Answers each line of standard input, a twin's name, with its pickled object code."""
    answers = sys.stdout.buffer
    sys.stdout = sys.stderr
    for line in sys.stdin:
        pickle.dump(compile_twin(line.strip()), answers)
        answers.flush()


if __name__ == "__main__":
    _serve_requests()
