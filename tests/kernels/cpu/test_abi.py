"""The offsets that the twins' runtime uses, against the header of the installed jaxlib."""

import shutil
import subprocess

import jax
import pytest

from jaxsched_kernels.runtime.native import abi

FIELDS = {
    "FRAME_EXTENSION": "CallFrame, extension_start",
    "FRAME_API": "CallFrame, api",
    "FRAME_CONTEXT": "CallFrame, ctx",
    "FRAME_NUM_OPERANDS": "CallFrame, args.size",
    "FRAME_OPERANDS": "CallFrame, args.args",
    "FRAME_NUM_RESULTS": "CallFrame, rets.size",
    "FRAME_RESULTS": "CallFrame, rets.rets",
    "FRAME_FUTURE": "CallFrame, future",
    "BUFFER_DATA": "Buffer, data",
    "BUFFER_RANK": "Buffer, rank",
    "BUFFER_DIMS": "Buffer, dims",
    "EXTENSION_TYPE": "Metadata_Extension, extension_base.type",
    "EXTENSION_METADATA": "Metadata_Extension, metadata",
    "METADATA_VERSION_SIZE": "Metadata, api_version.struct_size",
    "METADATA_VERSION": "Metadata, api_version.major_version",
    "METADATA_TRAITS": "Metadata, traits",
    "API_VERSION_SIZE": "Api, api_version.struct_size",
    "API_ERROR_DESTROY": "Api, XLA_FFI_Error_Destroy",
    "API_THREAD_POOL_SCHEDULE": "Api, XLA_FFI_ThreadPool_Schedule",
    "API_FUTURE_CREATE": "Api, XLA_FFI_Future_Create",
    "API_FUTURE_SET_AVAILABLE": "Api, XLA_FFI_Future_SetAvailable",
}
CONSTANTS = {
    "MAJOR_VERSION": "XLA_FFI_API_MAJOR",
    "METADATA_EXTENSION": "XLA_FFI_Extension_Metadata",
}
SIZES = {
    "ERROR_DESTROY_BYTES": "XLA_FFI_Error_Destroy_Args_STRUCT_SIZE",
    "THREAD_POOL_SCHEDULE_BYTES": "XLA_FFI_ThreadPool_Schedule_Args_STRUCT_SIZE",
    "FUTURE_CREATE_BYTES": "XLA_FFI_Future_Create_Args_STRUCT_SIZE",
    "FUTURE_SET_AVAILABLE_BYTES": "XLA_FFI_Future_SetAvailable_Args_STRUCT_SIZE",
}


@pytest.mark.skipif(shutil.which("cc") is None, reason="there is no C compiler to read the header")
def test_offsets_match_the_header():
    assert {*FIELDS, *CONSTANTS, *SIZES} == {name for name in vars(abi) if name.isupper()} - {
        "MINOR_VERSION"
    }
    claims = [f"offsetof(XLA_FFI_{at}) == 8 * {getattr(abi, name)}" for name, at in FIELDS.items()]
    claims += [f"{constant} == {getattr(abi, name)}" for name, constant in CONSTANTS.items()]
    claims += [f"XLA_FFI_API_MINOR >= {abi.MINOR_VERSION}"]
    # XLA accepts a struct that is longer than it needs.
    claims += [f"{constant} <= {getattr(abi, name)}" for name, constant in SIZES.items()]
    source = '#include "xla/ffi/api/c_api.h"\n'
    source += "".join(f'_Static_assert({claim}, "{claim}");\n' for claim in claims)
    command = ["cc", "-fsyntax-only", "-x", "c", f"-I{jax.ffi.include_dir()}", "-"]
    compiled = subprocess.run(command, input=source, text=True, capture_output=True)
    assert compiled.returncode == 0, compiled.stderr
