"""Shaving (Carlier and Pinson, 1994; Martin and Shmoys, 1996).

Suppose that an operation lies at one end of its window. If narrowing refutes that, the end is cut
off. This goes round both ends of all windows, until one closes or none changes.
"""

from jaxsched_kernels.cpu.calls.shaving import (
    NO_LINK,
    OPEN,
    REFUTED,
    STANDS,
    Agenda,
    Disjunctions,
    Pass,
    ShavingRules,
    Shavings,
)
from jaxsched_kernels.cpu.narrowing import (
    EFFORT,
    Narrower,
    narrow,
    prepare_agenda,
    put_on_agenda,
    raise_to,
    slack_of,
)
from jaxsched_kernels.runtime.native.buffers import (
    copy_to_outputs,
    next_row,
    outputs,
    rules_of,
    settings_of,
    shared,
    workspace,
)
from jaxsched_kernels.runtime.native.compiler import inline
from jaxsched_kernels.runtime.native.pointers import copy, widen
from jaxsched_kernels.runtime.native.twin import Pointer


def shave(call: Pointer) -> None:
    given, settings = shared(call, Disjunctions), settings_of(call)
    shop = Disjunctions(given.work, given.wait, given.queue, given.members, given.size)
    scratch = workspace(call, Agenda), workspace(call, Pass)
    count = settings.operations
    while next_row(call):
        copy_to_outputs(call, Shavings)
        found, rules = outputs(call, Shavings), rules_of(call, ShavingRules)
        windows = found.windows
        sizes = count, settings.machines, settings.columns
        narrower = Narrower(shop, *scratch, *sizes, widen(rules.makespan))
        is_open = _begin(narrower, windows)
        turn, quiet = widen(found.turn[0]), widen(found.quiet[0])
        while is_open and quiet < 2 * count and narrower.agenda.counters[EFFORT] < rules.effort:
            side, operation = turn & 1, turn >> 1
            quiet += 1
            cut = _refuted_stretch(narrower, windows, side, operation)
            if cut:
                time = windows[side * count + operation] + cut
                is_open = narrow(
                    narrower, windows, raise_to(narrower, windows, side, operation, time)
                )
                quiet = 0
            turn = (turn + 1) % (2 * count)
        found.turn[0], found.quiet[0] = turn, quiet
        found.verdict[0] = REFUTED if not is_open else OPEN if quiet < 2 * count else STANDS


@inline
def _begin(narrower: Narrower, windows: Pointer) -> bool:
    """Narrows all windows to this makespan, and returns whether they stay open."""
    prepare_agenda(narrower)
    is_open = True
    for operation in range(narrower.operations):
        is_open &= slack_of(narrower, windows, operation) >= 0
        put_on_agenda(narrower, widen(narrower.shop.queue[operation]))
    return narrow(narrower, windows, is_open)


@inline
def _refuted_stretch(narrower: Narrower, windows: Pointer, side: int, operation: int) -> int:
    """Returns how many ticks can be cut off this end of a window, by bisection."""
    if narrower.shop.queue[operation] == NO_LINK:
        return 0
    trial, slack = narrower.agenda.trial, slack_of(narrower, windows, operation)
    opposite = windows[(1 - side) * narrower.operations + operation]
    refuted, stands, shift = 0, slack, 0
    while refuted < stands:
        # May the operation lie within `shift` of this end?
        copy(trial, windows, 2 * narrower.operations)
        is_open = raise_to(narrower, trial, 1 - side, operation, opposite + slack - shift)
        if narrow(narrower, trial, is_open):
            stands = shift
        else:
            refuted = shift + 1
        shift = (refuted + stands) // 2
    return refuted
