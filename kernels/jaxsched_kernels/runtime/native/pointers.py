"""Raw pointers for Numba. Unlike arrays, they carry no shape and never wrap a negative index.

Where `checks_bounds` says so, a pointer into a twin's array also knows that array's ends.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from jaxsched_kernels.runtime.native.compiler import inline, intrinsic
from jaxsched_kernels.runtime.native.target import checks_bounds
from jaxsched_kernels.runtime.native.twin import Pointer

_WORD = ir.IntType(64)


class _Bounded(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"bounded({dtype})")


@extending.register_model(_Bounded)
class _BoundedModel(extending.models.StructModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Bounded) -> None:
        members = [("at", types.CPointer(kind.dtype)), ("low", types.int64), ("high", types.int64)]
        super().__init__(manager, kind, members)


ARRAY_POINTER = (_Bounded if checks_bounds() else types.CPointer)(types.int32)


def array_pointer(builder: Any, first: Any, words: Any) -> Any:
    """Emits an `ARRAY_POINTER` to so many int32, from a raw pointer to the first."""
    if not checks_bounds():
        return first
    ends = (builder.ptrtoint(end, _WORD) for end in (first, builder.gep(first, [words])))
    return cgutils.make_anonymous_struct(builder, [first, *ends])


def access(builder: Any, pointer: Any, kind: Any, index: Any = None) -> Any:
    """Emits the raw pointer by which to load or store one value of this LLVM type."""
    if index is not None:
        pointer = _moved(builder, pointer, lambda raw: builder.gep(raw, [index]))
    raw = _raw(builder, pointer)
    raw = builder.bitcast(raw, kind.as_pointer())
    if isinstance(pointer.type, ir.LiteralStructType):
        size = getattr(kind, "count", 1) * getattr(kind, "element", kind).width // 8
        first = builder.ptrtoint(raw, _WORD)
        is_below = builder.icmp_signed("<", first, builder.extract_value(pointer, 1))
        is_above = builder.icmp_signed(
            ">", builder.add(first, _WORD(size)), builder.extract_value(pointer, 2)
        )
        with builder.if_then(builder.or_(is_below, is_above), likely=False):
            _abort(builder, f"jaxsched: out of bounds in {builder.module.name}\n".encode())
    return raw


def _abort(builder: Any, message: bytes) -> None:
    text = cgutils.global_constant(
        builder.module, builder.module.get_unique_name("text"), cgutils.make_bytearray(message)
    )
    arguments = [ir.IntType(32)(2), builder.bitcast(text, cgutils.voidptr_t), _WORD(len(message))]
    prototype = ir.FunctionType(_WORD, [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, "write"), arguments)
    builder.call(
        builder.module.declare_intrinsic("llvm.trap", (), ir.FunctionType(ir.VoidType(), [])), []
    )


def _raw(builder: Any, pointer: Any) -> Any:
    is_bounded = isinstance(pointer.type, ir.LiteralStructType)
    return builder.extract_value(pointer, 0) if is_bounded else pointer


def _moved(builder: Any, pointer: Any, move: Callable[[Any], Any]) -> Any:
    """Emits a pointer into the same array, with `move` applied to its raw part."""
    raw = move(_raw(builder, pointer))
    if not isinstance(pointer.type, ir.LiteralStructType):
        return raw
    return cgutils.make_anonymous_struct(
        builder, [raw, *(builder.extract_value(pointer, at) for at in (1, 2))]
    )


def _register_bounded_indexing() -> None:
    @extending.type_callable(operator.getitem)
    def _(_: Any) -> Any:
        return lambda pointer, index: pointer.dtype if isinstance(pointer, _Bounded) else None

    @extending.type_callable(operator.setitem)
    def _(_: Any) -> Any:
        return lambda pointer, index, value: types.none if isinstance(pointer, _Bounded) else None

    @extending.lower_builtin(operator.getitem, _Bounded, types.Integer)
    @extending.lower_builtin(operator.setitem, _Bounded, types.Integer, types.Any)
    def _(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dtype = signature.args[0].dtype
        index = context.cast(builder, values[1], signature.args[1], types.int64)
        raw = access(builder, values[0], context.get_value_type(dtype), index)
        if len(values) == 2:
            return builder.load(raw)
        builder.store(context.cast(builder, values[2], signature.args[2], dtype), raw)
        return context.get_dummy_value()


if checks_bounds():
    _register_bounded_indexing()


def _pointer_to(element: Any) -> Any:
    def convert(_: Any, address: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.inttoptr(values[0], context.get_value_type(signature.return_type))

        return types.CPointer(element)(types.int64), emit

    return intrinsic(convert)


int32_at: Callable[[int], Pointer] = _pointer_to(types.int32)
int64_at: Callable[[int], Pointer] = _pointer_to(types.int64)


@intrinsic
def address_of(_: Any, pointer: Any) -> Any:
    """`address_of(pointer)`: its address as an integer."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.ptrtoint(values[0], ir.IntType(64))

    return types.int64(pointer), emit


@intrinsic
def offset(_: Any, pointer: Any, count: Any) -> Any:
    """`offset(pointer, count)`: the pointer `count` elements further on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _moved(builder, values[0], lambda raw: builder.gep(raw, [values[1]]))

    return pointer(pointer, types.int64), emit


@intrinsic
def fetch_add(_: Any, pointer: Any, amount: Any) -> Any:
    """`fetch_add(pointer, amount)`: adds atomically, and returns the old value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.atomic_rmw("add", values[0], values[1], "acq_rel")

    return pointer.dtype(pointer, pointer.dtype), emit


@intrinsic
def call_address(_: Any, function: Any, argument: Any) -> Any:
    """`call_address(function, pointer)`: calls the C function `int64 (*)(int64*)`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        prototype = ir.FunctionType(ir.IntType(64), [values[1].type])
        return builder.call(builder.inttoptr(values[0], prototype.as_pointer()), [values[1]])

    return types.int64(types.int64, argument), emit


@intrinsic
def on_stack(_: Any, words: Any) -> Any:
    """`on_stack((a, b, ...))`: a pointer to these integers as int64, until the function returns."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.goto_entry_block():
            memory = builder.alloca(ir.IntType(64), size=len(words))
        for index, kind in enumerate(words):
            word = context.cast(builder, builder.extract_value(values[0], index), kind, types.int64)
            builder.store(word, builder.gep(memory, [ir.IntType(64)(index)]))
        return memory

    return types.CPointer(types.int64)(words), emit


@intrinsic
def prefetch(_: Any, pointer: Any) -> Any:
    """`prefetch(pointer)`: asks for its line in the second-level cache. Any address is safe."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        # Read access, moderate locality, data.
        arguments = [_raw(builder, values[0]), *map(ir.IntType(32), (0, 2, 1))]
        prototype = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch.p0", (), prototype), arguments)
        return context.get_dummy_value()

    return types.none(pointer), emit


@intrinsic
def as_pairs(_: Any, pointer: Any) -> Any:
    """`as_pairs(pointer)`: the same memory, two int32 at a time."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _moved(builder, values[0], lambda raw: builder.bitcast(raw, _WORD.as_pointer()))

    return type(pointer)(types.int64)(pointer), emit


@inline
def widen(value: int) -> int:
    """Makes a loaded int32 an int64, so that Numba compiles its users for one type and not two."""
    return value + 0


@inline
def fill(target: Pointer, count: int, value: int) -> None:
    for index in range(count):
        target[index] = value


@inline
def copy(target: Pointer, source: Pointer, count: int) -> None:
    for index in range(count):
        target[index] = source[index]


@inline
def largest(values: Pointer, count: int) -> int:
    most = values[0]
    for index in range(count):
        most = max(most, values[index])
    return most


@inline
def sum_of(values: Pointer, count: int) -> int:
    total = 0
    for index in range(count):
        total += values[index]
    return total


@inline
def outside(value: int, count: int) -> bool:
    """Whether `value` is no index into `count` elements, in one comparison."""
    return bool(types.uint32(value) >= types.uint32(count))
