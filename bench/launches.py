"""Counts the kernel launches in the text of a compiled GPU program."""

import re
from typing import NamedTuple

_COMPUTATION = re.compile(r"^(ENTRY )?%?([\w.\-]+) [^\n]*\{\n(.*?)^\}", re.DOTALL | re.MULTILINE)
_OPCODE = re.compile(r" = .*?[\]})] ([a-z][a-z\-]*)\(")
_CALLED = re.compile(r"(?:body|to_apply|true_computation|false_computation)=%?([\w.\-]+)")
_BRANCHES = re.compile(r"branch_computations=\{([^}]*)\}")
_TRIPS = re.compile(r'"known_trip_count":\{"n":"(\d+)"')
# These move no data. Anything that is not listed counts as a launch.
_FREE = {"parameter", "constant", "tuple", "get-tuple-element", "bitcast", "opt-barrier"}


class Launches(NamedTuple):
    """`total` is for one run. It takes a loop whose length depends on the data as one round."""

    total: int
    open_loops: int


def count_launches(program: str) -> Launches:
    computations = _COMPUTATION.findall(program)
    bodies = {name: body for _, name, body in computations}
    open_loops = set()

    def count(name: str) -> int:
        total = 0
        for line in bodies[name].splitlines():
            opcode = found.group(1) if (found := _OPCODE.search(line)) else "constant"
            if opcode == "while":
                if not (trips := _TRIPS.search(line)):
                    open_loops.add(line)
                total += int(trips.group(1) if trips else 1) * count(_CALLED.findall(line)[0])
            elif opcode in ("call", "conditional"):
                listed = re.findall(r"[\w.\-]+", "".join(_BRANCHES.findall(line)))
                total += max(map(count, listed or _CALLED.findall(line)))
            elif opcode not in _FREE:
                total += 1
        return total

    return Launches(count(next(name for entry, name, _ in computations if entry)), len(open_loops))
