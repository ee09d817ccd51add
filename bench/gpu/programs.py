"""Counts the launches in the text of a compiled GPU program."""

import re
from typing import NamedTuple

_COMPUTATION = re.compile(r"^(ENTRY )?%?([\w.\-]+) [^\n]*\{\n(.*?)^\}", re.DOTALL | re.MULTILINE)
_OPCODE = re.compile(r"%?[\w.\-]+ = .*?[\]})] ([a-z][a-z\-]*)\(")
_CALLED = re.compile(r"(?:body|calls|to_apply|true_computation|false_computation)=%?([\w.\-]+)")
_BRANCHES = re.compile(r"branch_computations=\{([^}]*)\}")
_TRIPS = re.compile(r'"known_trip_count":\{"n":"(\d+)"')
# These move no data. Anything that is not listed counts as a launch.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}


class Launches(NamedTuple):
    """`total` is for one run. It takes a loop whose length depends on the data as one round."""

    total: int
    open_loops: int


# The opcode and the line of each instruction.
_Computation = list[tuple[str, str]]


def count_launches(program: str) -> Launches:
    computations, entry = _parse(program)
    loops = [line for own in computations.values() for opcode, line in own if opcode == "while"]
    return Launches(_launches_in(computations, entry), sum(not _TRIPS.search(one) for one in loops))


def _launches_in(computations: dict[str, _Computation], name: str) -> int:
    total = 0
    for opcode, line in computations[name]:
        if opcode in ("while", "call", "conditional"):
            trips = _TRIPS.search(line)
            branches = re.findall(r"[\w.\-]+", "".join(_BRANCHES.findall(line)))
            called = branches or _CALLED.findall(line)
            most = max(_launches_in(computations, inner) for inner in called)
            total += int(trips[1] if trips else 1) * most
        else:
            total += opcode not in _FREE
    return total


def _parse(program: str) -> tuple[dict[str, _Computation], str]:
    """Returns the computations by name, and the name of the first to run."""
    found = _COMPUTATION.findall(program)
    computations = {
        name: [(parts[1], line) for line in body.splitlines() if (parts := _OPCODE.search(line))]
        for _, name, body in found
    }
    return computations, next(name for entry, name, _ in found if entry)
