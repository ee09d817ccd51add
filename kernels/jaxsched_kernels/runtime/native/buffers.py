"""What a kernel sees of its call: the next row to do, and the groups that its `Twin` declares.

`shared`, `inputs` and `outputs` give a view of a group, with the group's own fields. Each is a
pointer: to the whole array, or to the worker's current row. `workspace` gives a named tuple.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing import templates

from jaxsched_kernels.runtime.native.compiler import inline, intrinsic
from jaxsched_kernels.runtime.native.pointers import (
    ARRAY_POINTER,
    array_pointer,
    copy,
    fetch_add,
    fill,
    int64_at,
    offset,
)
from jaxsched_kernels.runtime.native.target import CONSTANT_PREFIX
from jaxsched_kernels.runtime.native.twin import (
    BUFFERS,
    CLAIM,
    NEXT_ROW,
    NUM_BUFFERS,
    NUM_OPERANDS,
    ROWS,
    WORDS_PER_BUFFER,
    Pointer,
    Settings,
    count_arrays,
    fields_of,
)

T = TypeVar("T")
# What a kernel gets as `call`: one worker's view of the record.
_RECORD, _WORKER, _ROW, _CLAIM_END = range(4)
# The words that describe a buffer.
_ADDRESS, _LENGTH, _WIDTH = range(WORDS_PER_BUFFER)
_WORD, _INT32 = ir.IntType(64), ir.IntType(32)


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
def copy_to_outputs(call: Pointer, group: Any) -> None:
    """Copies the current row of a group that is both an input and an output."""
    source, target, count = _places(group)
    for field in range(count):
        row, width = _row_of(call, target + field)
        copy(row, _row_of(call, source + field)[0], width)


@inline
def fill_outputs(call: Pointer, value: int) -> None:
    """Fills the current row of every output."""
    record = int64_at(call[_RECORD])
    # The last two buffers are the scratch space and the record.
    for buffer in range(record[NUM_OPERANDS], record[NUM_BUFFERS] - 2):
        row, width = _row_of(call, buffer)
        fill(row, width, value)


class _Group(types.Dummy):  # type: ignore[misc]
    """The type of a dataclass of ours, where a kernel names it."""

    def __init__(self, group: type) -> None:
        self.instance_class = group
        super().__init__(f"group({group.__name__})")


class _View(types.Type):  # type: ignore[misc]
    """Its fields are what `shows` says: each "array", its current "row", "length" or "width"."""

    def __init__(self, group: type, shows: str) -> None:
        self.group = group
        self.shows = shows
        super().__init__(f"{shows}({group.__module__}.{group.__name__})")


extending.register_model(_Group)(extending.models.OpaqueModel)
_type_of_other_class = extending.typeof_impl.dispatch(type)


@extending.typeof_impl.register(type)
def _type_of_class(value: type, context: Any) -> Any:
    is_ours = dataclasses.is_dataclass(value) and value.__module__.startswith("jaxsched")
    return _Group(value) if is_ours else _type_of_other_class(value, context)


@extending.register_model(_View)
class _ViewModel(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _View) -> None:
        words = types.CPointer(types.int64)
        super().__init__(manager, kind, [("buffers", words), ("call", words)])


@extending.infer_getattr
class _ViewFields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _View

    def generic_resolve(self, view: _View, name: str) -> Any:
        if (field := fields_of(view.group).get(name)) is None:
            return None
        if field[1] is not None:
            return _View(field[1], view.shows)
        return ARRAY_POINTER if view.shows in ("array", "row") else types.int64


@extending.lower_getattr_generic(_View)
def _emit_field(context: Any, builder: Any, view: _View, value: Any, name: str) -> Any:
    place, inner = fields_of(view.group)[name]
    buffer = builder.gep(builder.extract_value(value, 0), [_WORD(place * WORDS_PER_BUFFER)])
    if inner is not None:
        return builder.insert_value(value, buffer, 0)
    if view.shows == "row":
        return _emit_row(builder, builder.extract_value(value, 1), buffer)
    length, width = (_read(builder, buffer, word) for word in (_LENGTH, _WIDTH))
    if view.shows == "array":
        return array_pointer(builder, _data(builder, buffer), builder.mul(length, width))
    return length if view.shows == "length" else width


def _read(builder: Any, words: Any, index: Any) -> Any:
    """Emits a load of what never changes in a call, so that LLVM may lift it out of any loop."""
    word = builder.load(builder.gep(words, [_WORD(index) if isinstance(index, int) else index]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return builder.sext(word, _WORD)


def _constant(builder: Any, name: str) -> Any:
    """Emits one of `Twin.constants`. It gets its value when the twin is put together."""
    symbol = CONSTANT_PREFIX + name
    variable = builder.module.globals.get(symbol) or ir.GlobalVariable(
        builder.module, _WORD, symbol
    )
    variable.global_constant = True
    return builder.load(variable)


def _record(builder: Any, call: Any) -> Any:
    return builder.inttoptr(_read(builder, call, _RECORD), _WORD.as_pointer())


def _buffer(builder: Any, call: Any, number: Any) -> Any:
    word = builder.add(_WORD(BUFFERS), builder.mul(number, _WORD(WORDS_PER_BUFFER)))
    return builder.gep(_record(builder, call), [word])


def _data(builder: Any, buffer: Any) -> Any:
    return builder.inttoptr(_read(builder, buffer, _ADDRESS), _INT32.as_pointer())


def _first_in_row(builder: Any, call: Any, buffer: Any) -> Any:
    row = builder.load(builder.gep(call, [_WORD(_ROW)]))
    return builder.gep(_data(builder, buffer), [builder.mul(row, _read(builder, buffer, _WIDTH))])


def _emit_row(builder: Any, call: Any, buffer: Any) -> Any:
    return array_pointer(
        builder, _first_in_row(builder, call, buffer), _read(builder, buffer, _WIDTH)
    )


def _viewer(role: str, shows: str) -> Callable[[Pointer, Any], Any]:
    def describe(_: Any, call: Any, group: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            first = _constant(builder, f"{role}.{group.instance_class.__name__}")
            return cgutils.make_anonymous_struct(
                builder, [_buffer(builder, values[0], first), values[0]]
            )

        return _View(group.instance_class, shows)(call, group), emit

    return intrinsic(describe)


def _measurer(shows: str) -> Callable[[Any], Any]:
    def describe(_: Any, view: _View) -> Any:
        return _View(view.group, shows)(view), lambda context, builder, signature, values: values[0]

    return intrinsic(describe)


shared = _viewer("shared", "array")
inputs = _viewer("inputs", "row")
outputs = _viewer("outputs", "row")
# The same view, whose fields are each array's rows; or the words in one of its rows.
lengths = _measurer("length")
widths = _measurer("width")


def _named_tuple(
    group: Any, element: Any, fields: Callable[[Any, Any], list[Any]]
) -> tuple[Any, Any]:
    """Returns the type of a filled `group`, and an emitter for `fields(builder, call)`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, fields(builder, values[0]))

    return types.NamedUniTuple(element, len(group._fields), group), emit


@intrinsic
def _workspace(_: Any, call: Any, group: Any) -> Any:
    def carve(builder: Any, call: Any) -> list[Any]:
        count = _read(builder, _record(builder, call), NUM_BUFFERS)
        space = _buffer(builder, call, builder.sub(count, _WORD(2)))
        aligned = builder.and_(builder.add(_read(builder, space, _ADDRESS), _WORD(63)), _WORD(-64))
        share = builder.mul(_read(builder, call, _WORKER), _read(builder, space, _WIDTH))
        own = builder.gep(builder.inttoptr(aligned, _INT32.as_pointer()), [share])
        first = _constant(builder, f"scratch.{group.instance_class.__name__}")
        entries = builder.gep(_data(builder, _buffer(builder, call, _WORD(0))), [first])
        return [
            array_pointer(
                builder,
                builder.gep(own, [_read(builder, entries, at)]),
                _read(builder, entries, at + 1),
            )
            for at in range(0, 2 * len(group.instance_class._fields), 2)
        ]

    kind, emit = _named_tuple(group.instance_class, ARRAY_POINTER, carve)
    return kind(call, group), emit


@intrinsic
def _settings_of(_: Any, call: Any) -> Any:
    def read(builder: Any, call: Any) -> list[Any]:
        header = _data(builder, _buffer(builder, call, _WORD(0)))
        return [_read(builder, header, at) for at in range(len(Settings._fields))]

    kind, emit = _named_tuple(Settings, types.int64, read)
    return kind(call), emit


@intrinsic
def _rules_of(_: Any, call: Any, group: Any) -> Any:
    def read(builder: Any, call: Any) -> list[Any]:
        number = _constant(builder, f"rules.{group.instance_class.__name__}")
        row = _first_in_row(builder, call, _buffer(builder, call, number))
        return [_read(builder, row, at) for at in range(len(group.instance_class._fields))]

    kind, emit = _named_tuple(group.instance_class, types.int64, read)
    return kind(call, group), emit


class _GroupReader(Protocol):
    def __call__(self, call: Pointer, group: type[T], /) -> T: ...


# This worker's own scratch arrays of one group.
workspace: _GroupReader = _workspace
# The current row's rules.
rules_of: _GroupReader = _rules_of
settings_of: Callable[[Pointer], Settings] = _settings_of


def compiled_for(feature: str) -> Callable[[], bool]:
    """Returns a function that says whether the twin has this feature. LLVM folds its calls away."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.icmp_signed("!=", _constant(builder, f"feature.{feature}"), _WORD(0))

    return intrinsic(lambda _: (types.boolean(), emit))


@intrinsic
def _places(_: Any, group: Any) -> Any:
    """`_places(group)`: its first buffer as an input and as an output, and how many it has."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        name, count = group.instance_class.__name__, count_arrays(group.instance_class)
        firsts = [_constant(builder, f"{role}.{name}") for role in ("inputs", "outputs")]
        return context.make_tuple(builder, signature.return_type, [*firsts, _WORD(count)])

    return types.UniTuple(types.int64, 3)(group), emit


@intrinsic
def _row_of(_: Any, call: Any, number: Any) -> Any:
    """`_row_of(call, number)`: the current row of a buffer, and its words."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        buffer = _buffer(builder, *values)
        both = _emit_row(builder, values[0], buffer), _read(builder, buffer, _WIDTH)
        return context.make_tuple(builder, signature.return_type, both)

    return types.Tuple([ARRAY_POINTER, types.int64])(call, types.int64), emit
