"""Counts launches and bytes in the text of a compiled GPU program."""

import math
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

_COMPUTATION = re.compile(r"^(ENTRY )?%?([\w.\-]+) [^\n]*\{\n(.*?)^\}", re.DOTALL | re.MULTILINE)
_INSTRUCTION = re.compile(r"%?([\w.\-]+) = (.*?[\]})]) ([a-z][a-z\-]*)\(([^)]*)\)")
_ARRAY = re.compile(r"[a-z]+(\d*)\[([\d,]*)\]")
_CALLED = re.compile(r"(?:body|calls|to_apply|true_computation|false_computation)=%?([\w.\-]+)")
_BRANCHES = re.compile(r"branch_computations=\{([^}]*)\}")
_TRIPS = re.compile(r'"known_trip_count":\{"n":"(\d+)"')
# These move no data. Anything that is not listed counts as a launch.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}
_SLICES = {"slice", "dynamic-slice"}
# These change a part of their first operand in place: as much as this operand holds.
_WRITES_PART = {"scatter": 2, "dynamic-update-slice": 1}


class Launches(NamedTuple):
    """`total` is for one run. It takes a loop whose length depends on the data as one round."""

    total: int
    open_loops: int


class _Instruction(NamedTuple):
    name: str
    size: int
    opcode: str
    operands: list[str]
    line: str


_Computation = dict[str, _Instruction]


def count_launches(program: str) -> Launches:
    computations, entry = _parse(program)
    loops = [one for own in computations.values() for one in own.values() if one.opcode == "while"]
    total = _sum_over_launches(computations, entry, lambda *_: 1)
    return Launches(int(total), sum(not _TRIPS.search(loop.line) for loop in loops))


def count_bytes(program: str, touched: Callable[[int], float] = float) -> float:
    """Returns what one run moves if each launch reads and writes each of its words once.

    `touched` maps the bytes that a gather gives to those that it reads, which repeats make fewer.
    """
    computations, entry = _parse(program)

    def moved(launch: _Instruction, around: _Computation) -> float:
        if launch.opcode != "fusion":
            return launch.size + sum(around[name].size for name in launch.operands)
        fused = computations[_CALLED.findall(launch.line)[0]]
        total: float = launch.size
        for one in fused.values():
            if one.opcode == "parameter":
                total += min(one.size, sum(_reads(fused, one, touched)))
            elif one.opcode in _WRITES_PART:
                total += fused[one.operands[_WRITES_PART[one.opcode]]].size - one.size
        return total

    return _sum_over_launches(computations, entry, moved)


def _reads(
    fused: _Computation, array: _Instruction, touched: Callable[[int], float]
) -> Iterator[float]:
    """Yields how many bytes of an array each of its users reads."""
    for user in fused.values():
        if array.name not in user.operands:
            continue
        is_first = user.operands[0] == array.name
        if user.opcode == "bitcast":
            yield sum(_reads(fused, user, touched)) or user.size * ("ROOT" in user.line)
        elif is_first and user.opcode == "gather":
            yield touched(user.size)
        elif is_first and user.opcode in _SLICES:
            yield min(user.size, sum(_reads(fused, user, touched)) or user.size)
        elif not (is_first and user.opcode in _WRITES_PART):
            yield array.size


def _sum_over_launches(
    computations: dict[str, _Computation],
    name: str,
    weight: Callable[[_Instruction, _Computation], float],
) -> float:
    total = 0.0
    for one in computations[name].values():
        if one.opcode in ("while", "call", "conditional"):
            trips = _TRIPS.search(one.line)
            branches = re.findall(r"[\w.\-]+", "".join(_BRANCHES.findall(one.line)))
            called = branches or _CALLED.findall(one.line)
            most = max(_sum_over_launches(computations, inner, weight) for inner in called)
            total += int(trips[1] if trips else 1) * most
        elif one.opcode not in _FREE:
            total += weight(one, computations[name])
    return total


def _parse(program: str) -> tuple[dict[str, _Computation], str]:
    """Returns the computations by name, and the name of the first to run."""
    found = _COMPUTATION.findall(program)
    computations: dict[str, _Computation] = {name: {} for _, name, _ in found}
    for _, name, body in found:
        for line in body.splitlines():
            if parts := _INSTRUCTION.search(line):
                own, shape, opcode, operands = parts.groups()
                names = re.findall(r"%([\w.\-]+)", operands)
                computations[name][own] = _Instruction(own, _size(shape), opcode, names, line)
    return computations, next(name for entry, name, _ in found if entry)


def _size(shape: str) -> int:
    return sum(
        int(bits or 8) // 8 * math.prod(map(int, re.findall(r"\d+", dimensions)))
        for bits, dimensions in _ARRAY.findall(shape)
    )
