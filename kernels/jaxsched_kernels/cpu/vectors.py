"""Sixteen int32 lanes for Numba. LLVM maps them to whatever vector unit the CPU has.

A comparison gives a `Mask`. Wherever a vector is expected, an integer stands for all lanes.
"""

from collections.abc import Callable
from typing import Any, NewType

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from jaxsched_kernels.cpu.compiler import intrinsic
from jaxsched_kernels.cpu.pointers import Pointer

LANES = 16

Vector = NewType("Vector", object)
Mask = NewType("Mask", object)
Lanes = Vector | int

_INT32 = ir.IntType(32)
_LLVM_VECTOR = ir.VectorType(_INT32, LANES)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"jaxsched_lanes{bits}")


extending.register_model(_LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(
        manager, kind, ir.VectorType(ir.IntType(kind.bits), LANES)
    )
)
_VECTOR, _MASK = _LanesType(32), _LanesType(1)


def _instruction(result: Any, build: Callable[..., Any]) -> Callable[..., Any]:
    """A Numba function that emits `build(builder, *arguments)`, with integers in all lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = [
            _splat(builder, context.cast(builder, value, kind, types.int32))
            if isinstance(kind, types.Integer)
            else value
            for kind, value in zip(signature.args, values, strict=True)
        ]
        return build(builder, *arguments) or context.get_dummy_value()

    # Numba reads the number of arguments from the function's own signature.
    by_count: dict[int, Callable[..., Any]] = {
        0: lambda _: (result(), emit),
        1: lambda _, a: (result(a), emit),
        2: lambda _, a, b: (result(a, b), emit),
        3: lambda _, a, b, c: (result(a, b, c), emit),
    }
    return intrinsic(by_count[build.__code__.co_argcount - 1])


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_LLVM_VECTOR(None), value, _INT32(0))
    return builder.shuffle_vector(first, first, _LLVM_VECTOR(None))


def _load(builder: Any, pointer: Any) -> Any:
    return builder.load(builder.bitcast(pointer, _LLVM_VECTOR.as_pointer()), align=4)


def _store(builder: Any, pointer: Any, vector: Any) -> None:
    builder.store(vector, builder.bitcast(pointer, _LLVM_VECTOR.as_pointer()), align=4)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _first_lane(builder: Any, mask: Any) -> Any:
    bits = builder.zext(builder.bitcast(mask, ir.IntType(LANES)), ir.IntType(64))
    return builder.cttz(bits, ir.IntType(1)(0))


def _shift_down(builder: Any, vector: Any, filler: Any) -> Any:
    return builder.shuffle_vector(vector, filler, _LLVM_VECTOR([*range(1, LANES + 1)]))


def _least(builder: Any, vector: Any) -> Any:
    return _call(builder, f"llvm.vector.reduce.smin.v{LANES}i32", _INT32, vector)


def _lanewise(name: str) -> Callable[..., Any]:
    full_name = f"llvm.{name}.v{LANES}i32"
    return _instruction(_VECTOR, lambda code, a, b: _call(code, full_name, _LLVM_VECTOR, a, b))


def _comparison(symbol: str) -> Callable[..., Any]:
    return _instruction(_MASK, lambda code, a, b: code.icmp_signed(symbol, a, b))


load: Callable[[Pointer], Vector] = _instruction(_VECTOR, _load)
store: Callable[[Pointer, Lanes], None] = _instruction(types.none, _store)
splat: Callable[[int], Vector] = _instruction(_VECTOR, lambda _, a: a)
plus: Callable[[Lanes, Lanes], Vector] = _instruction(_VECTOR, lambda code, a, b: code.add(a, b))
minimum: Callable[[Lanes, Lanes], Vector] = _lanewise("smin")
maximum: Callable[[Lanes, Lanes], Vector] = _lanewise("smax")
equal: Callable[[Lanes, Lanes], Mask] = _comparison("==")
less: Callable[[Lanes, Lanes], Mask] = _comparison("<")
at_most: Callable[[Lanes, Lanes], Mask] = _comparison("<=")
both: Callable[[Mask, Mask], Mask] = _instruction(_MASK, lambda code, a, b: code.and_(a, b))
where: Callable[[Mask, Lanes, Lanes], Vector] = _instruction(
    _VECTOR, lambda code, mask, a, b: code.select(mask, a, b)
)
# The first true lane, or LANES or more if there is none.
first_lane: Callable[[Mask], int] = _instruction(types.int64, _first_lane)
# 0, 1, ..., 15.
lane_numbers: Callable[[], Vector] = _instruction(_VECTOR, lambda _: _LLVM_VECTOR([*range(LANES)]))
# Each lane moves down by one, and the second argument fills the last.
shift_down: Callable[[Lanes, int], Vector] = _instruction(_VECTOR, _shift_down)
# The smallest value of all lanes.
least: Callable[[Vector], int] = _instruction(types.int32, _least)


@intrinsic
def _lane_of(_: Any, vector: Any, lane: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(*values)

    return types.int32(_VECTOR, types.int64), emit


lane_of: Callable[[Vector, int], int] = _lane_of
