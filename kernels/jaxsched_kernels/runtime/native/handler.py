"""Runs a kernel on XLA's own thread pool, with no Python at call time.

Every twin has the same handler. It copies the buffers' addresses into a record, starts the
workers, and works itself. Workers claim rows from the record until none is left, and the last
to finish completes an XLA future. No thread ever waits for another, so a busy pool cannot
deadlock; and rows are independent, so who builds which one makes no difference.
"""

from jaxsched_kernels.runtime.native import abi
from jaxsched_kernels.runtime.native.compiler import inline
from jaxsched_kernels.runtime.native.pointers import (
    address_of,
    call_address,
    fetch_add,
    int32_at,
    int64_at,
    offset,
    on_stack,
)
from jaxsched_kernels.runtime.native.twin import (
    API,
    BUFFERS,
    CLAIM,
    CLAIMS_PER_WORKER,
    FUTURE,
    KERNEL,
    NEXT_ROW,
    NEXT_WORKER,
    NUM_BUFFERS,
    NUM_OPERANDS,
    ROWS,
    RUNNING,
    WORDS_PER_BUFFER,
    Pointer,
)


def work(record: Pointer) -> None:
    """One worker's share of a call."""
    worker = fetch_add(offset(record, NEXT_WORKER), 1)
    call_address(record[KERNEL], on_stack((address_of(record), worker, 0, 0)))
    _leave(record)


@inline
def _leave(record: Pointer) -> None:
    # Once the future is complete XLA frees the record, so nothing may read it afterwards.
    api = int64_at(record[API])
    future = record[FUTURE]
    if fetch_add(offset(record, RUNNING), -1) == 1 and future:
        arguments = on_stack((abi.FUTURE_SET_AVAILABLE_BYTES, 0, future))
        call_address(api[abi.API_FUTURE_SET_AVAILABLE], arguments)


def serve(words: Pointer) -> None:
    """The FFI handler. It takes three addresses: XLA's call frame, `work` and the kernel.

    It leaves that of an XLA error, or 0, in place of the first.
    """
    words[0] = _start_workers(int64_at(words[0]), words[1], words[2])


@inline
def _start_workers(frame: Pointer, work: int, kernel: int) -> int:
    api = int64_at(frame[abi.FRAME_API])
    extension = frame[abi.FRAME_EXTENSION]
    if extension and int64_at(extension)[abi.EXTENSION_TYPE] & 0xFFFFFFFF == abi.METADATA_EXTENSION:
        _describe(api, int64_at(int64_at(extension)[abi.EXTENSION_METADATA]))
        return 0
    record, workers = _new_record(frame, kernel)
    if workers > 1:
        created = on_stack((abi.FUTURE_CREATE_BYTES, 0, 0))
        error: int = call_address(api[abi.API_FUTURE_CREATE], created)
        if error:
            return error
        frame[abi.FRAME_FUTURE] = record[FUTURE] = created[2]
    for _ in range(workers - 1):
        context = frame[abi.FRAME_CONTEXT]
        task = on_stack((abi.THREAD_POOL_SCHEDULE_BYTES, 0, context, work, address_of(record)))
        error = call_address(api[abi.API_THREAD_POOL_SCHEDULE], task)
        if error:
            # Without a pool, this thread does all the rows.
            call_address(api[abi.API_ERROR_DESTROY], on_stack((abi.ERROR_DESTROY_BYTES, 0, error)))
            _leave(record)
    call_address(work, record)
    return 0


@inline
def _describe(api: Pointer, metadata: Pointer) -> None:
    """Claims the version that `abi` was written for, so that XLA can refuse one too old for it."""
    metadata[abi.METADATA_VERSION_SIZE] = api[abi.API_VERSION_SIZE]
    version = int32_at(address_of(offset(metadata, abi.METADATA_VERSION)))
    version[0] = abi.MAJOR_VERSION
    version[1] = abi.MINOR_VERSION
    metadata[abi.METADATA_TRAITS] = 0


@inline
def _new_record(frame: Pointer, kernel: int) -> tuple[Pointer, int]:
    """Fills the last result buffer with what workers need, since the frame ends before they do."""
    operands = int64_at(frame[abi.FRAME_OPERANDS])
    num_operands = frame[abi.FRAME_NUM_OPERANDS]
    results = int64_at(frame[abi.FRAME_RESULTS])
    num_results = frame[abi.FRAME_NUM_RESULTS]
    record = int64_at(int64_at(results[num_results - 1])[abi.BUFFER_DATA])
    total = num_operands + num_results
    for index in range(total):
        source = int64_at(
            operands[index] if index < num_operands else results[index - num_operands]
        )
        dims = int64_at(source[abi.BUFFER_DIMS])
        rank = source[abi.BUFFER_RANK]
        at = BUFFERS + index * WORDS_PER_BUFFER
        record[at] = source[abi.BUFFER_DATA]
        record[at + 1] = dims[0] if rank > 0 else 1
        record[at + 2] = 1
        for axis in range(1, rank):
            record[at + 2] *= dims[axis]
    rows = record[BUFFERS + num_operands * WORDS_PER_BUFFER + 1]
    workers = record[BUFFERS + (total - 2) * WORDS_PER_BUFFER + 1]
    record[API] = frame[abi.FRAME_API]
    record[FUTURE] = 0
    record[KERNEL] = kernel
    record[NUM_OPERANDS] = num_operands
    record[NUM_BUFFERS] = total
    record[ROWS] = rows
    record[CLAIM] = 1 + rows // (workers * CLAIMS_PER_WORKER)
    record[NEXT_ROW] = 0
    record[NEXT_WORKER] = 0
    record[RUNNING] = workers
    return record, workers
