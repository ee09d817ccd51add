"""What a kernel sees of its call: the next row to do, its buffers and its scratch arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

from llvmlite import ir
from numba import types

from jaxsched_kernels.cpu.ffi.compiler import inline, intrinsic
from jaxsched_kernels.cpu.ffi.directory import ENTRY_WORDS, INPUT, OUTPUT, SCRATCH, tag_of
from jaxsched_kernels.cpu.ffi.pointers import (
    Pointer,
    address_of,
    copy,
    fetch_add,
    fill,
    int32_at,
    int64_at,
    offset,
)
from jaxsched_kernels.cpu.ffi.record import (
    BUFFERS,
    CLAIM,
    NEXT_ROW,
    NUM_BUFFERS,
    NUM_OPERANDS,
    ROWS,
    WORDS_PER_BUFFER,
)

T = TypeVar("T")

# What a kernel gets as `call`: one worker's view of the record.
_RECORD, _WORKER, _ROW, _CLAIM_END = range(4)


class Array(NamedTuple):
    """A buffer of int32, with the lengths of its first and last axes."""

    data: Pointer
    length: int
    width: int


@inline
def next_row(call: Pointer) -> bool:
    """Moves this worker to a row that no other will do. False when none is left."""
    record = int64_at(call[_RECORD])
    call[_ROW] += 1
    if call[_ROW] >= call[_CLAIM_END]:
        call[_ROW] = fetch_add(offset(record, NEXT_ROW), record[CLAIM])
        call[_CLAIM_END] = call[_ROW] + record[CLAIM]
    return call[_ROW] < record[ROWS]


@inline
def current_row(call: Pointer) -> int:
    return call[_ROW]


@inline
def go_to_row(call: Pointer, row: int) -> None:
    """Returns to a row that this worker has had. Go back to the latest before `next_row`."""
    call[_ROW] = row


@inline
def inputs(call: Pointer, group: Callable[..., T]) -> T:
    """Returns the buffer numbers of a group of operands, for `array` and `row_of`."""
    numbers: T = read_fields(group, _find_entry(call, _tag(group) + INPUT))
    return numbers


@inline
def outputs(call: Pointer, group: Callable[..., T]) -> T:
    """Returns the buffer numbers of a group of results, for `array` and `row_of`."""
    numbers: T = read_fields(group, _find_entry(call, _tag(group) + OUTPUT))
    return numbers


@inline
def array(call: Pointer, index: int) -> Array:
    """Returns the whole of a buffer, by its number from `inputs` or `outputs`."""
    return buffer_at(int64_at(call[_RECORD]), index + 1)


@inline
def row_of(call: Pointer, index: int) -> Pointer:
    """Returns the worker's current row of a buffer."""
    matrix = array(call, index)
    pointer: Pointer = offset(matrix.data, call[_ROW] * matrix.width)
    return pointer


@inline
def workspace(call: Pointer, group: Callable[..., T]) -> T:
    """Returns pointers to this worker's own scratch arrays of one group."""
    record = int64_at(call[_RECORD])
    space = buffer_at(record, record[NUM_BUFFERS] - 2)
    own = offset(int32_at((address_of(space.data) + 63) & -64), call[_WORKER] * space.width)
    arrays: T = _carve(group, own, _find_entry(call, _tag(group) + SCRATCH))
    return arrays


@inline
def copy_to_outputs(call: Pointer, group: Callable[..., Any]) -> None:
    """Copies the current row of a group that is both an operand and a result."""
    sources = inputs(call, group)
    for field, target in enumerate(outputs(call, group)):
        copy(row_of(call, target), row_of(call, sources[field]), array(call, target).width)


@inline
def fill_outputs(call: Pointer, value: int) -> None:
    """Fills the current row of every result."""
    record = int64_at(call[_RECORD])
    # `array` skips the directory, and the last two buffers are the scratch space and the record.
    for index in range(record[NUM_OPERANDS] - 1, record[NUM_BUFFERS] - 3):
        fill(row_of(call, index), array(call, index).width, value)


@inline
def buffer_at(record: Pointer, index: int) -> Array:
    at = BUFFERS + index * WORDS_PER_BUFFER
    return Array(int32_at(record[at]), record[at + 1], record[at + 2])


@inline
def _find_entry(call: Pointer, tag: int) -> Pointer:
    """Returns the fields of a directory entry. The binding must have passed that group."""
    entry = buffer_at(int64_at(call[_RECORD]), 0).data
    while entry[0] != tag:
        entry = offset(entry, ENTRY_WORDS)
    fields: Pointer = offset(entry, 1)
    return fields


@intrinsic
def _tag(_: Any, group: Any) -> Any:
    return types.int64(group), lambda *_: ir.IntType(64)(tag_of(group.instance_class))


def _tuple_from_words(group: Any, element: Any, convert: Callable[..., Any]) -> tuple[Any, Any]:
    """Returns the type of a filled `group`, and an emitter that loads a word for each field."""
    count = len(group.instance_class._fields)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = (builder.load(builder.gep(values[-1], [ir.IntType(32)(at)])) for at in range(count))
        fields = [convert(builder, word, values) for word in words]
        return context.make_tuple(builder, signature.return_type, fields)

    return types.NamedUniTuple(element, count, group.instance_class), emit


@intrinsic
def _carve(_: Any, group: Any, space: Any, offsets: Any) -> Any:
    kind, emit = _tuple_from_words(group, space, lambda code, at, args: code.gep(args[1], [at]))
    return kind(group, space, offsets), emit


@intrinsic
def read_fields(_: Any, group: Any, words: Any) -> Any:
    """`read_fields(group, words)`: the `NamedTuple` class `group`, filled with these integers."""
    wide = ir.IntType(64)
    kind, emit = _tuple_from_words(group, types.int64, lambda code, word, _: code.sext(word, wide))
    return kind(group, words), emit
