"""Where XLA's FFI keeps what the runtime needs, in 64-bit words.

These follow `xla/ffi/api/c_api.h` at the version below. A test compares them with the header that
jaxlib ships, and `support` looks at that of a later version before any twin runs.
"""

MAJOR_VERSION = 0
MINOR_VERSION = 3
METADATA_EXTENSION = 1

# XLA_FFI_CallFrame
FRAME_EXTENSION = 1
FRAME_API = 2
FRAME_CONTEXT = 3
FRAME_NUM_OPERANDS = 7
FRAME_OPERANDS = 9
FRAME_NUM_RESULTS = 12
FRAME_RESULTS = 14
FRAME_FUTURE = 21

# XLA_FFI_Buffer
BUFFER_DATA = 3
BUFFER_RANK = 4
BUFFER_DIMS = 5

# XLA_FFI_Metadata_Extension and XLA_FFI_Metadata. A version is two int32: major, then minor.
EXTENSION_TYPE = 1
EXTENSION_METADATA = 3
METADATA_VERSION_SIZE = 1
METADATA_VERSION = 3
METADATA_TRAITS = 4

# XLA_FFI_Api
API_VERSION_SIZE = 2
API_ERROR_DESTROY = 8
API_THREAD_POOL_SCHEDULE = 17
API_FUTURE_CREATE = 19
API_FUTURE_SET_AVAILABLE = 20

# Each of those functions takes a struct that starts with its own size, then an extension.
ERROR_DESTROY_BYTES = 24
THREAD_POOL_SCHEDULE_BYTES = 40
FUTURE_CREATE_BYTES = 24
FUTURE_SET_AVAILABLE_BYTES = 24
