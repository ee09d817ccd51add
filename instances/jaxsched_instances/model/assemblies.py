"""Jobs that wait for other jobs: their order, and precedence graphs cut into such jobs."""

import graphlib
from collections.abc import Callable, Iterable, Sequence

from jaxsched_instances.errors import InputError

Arc = tuple[int, int]


def in_order(
    count: int, needs: Iterable[Sequence[int]], label: Callable[[int], str] = str
) -> list[int]:
    """Lists the jobs by how long a chain of jobs each waits for, and then by number.

    `needs` are pairs of a job and one that it waits for. A cycle is an `InputError`, which names
    its members by `label`.
    """
    sorter = graphlib.TopologicalSorter(dict.fromkeys(range(count), ()))
    for job, needed in needs:
        sorter.add(job, needed)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        first, *others = map(label, reversed(error.args[1]))
        chain = ", which waits for ".join(others)
        raise InputError(f"a cycle can never start: {first} waits for {chain}") from None
    order: list[int] = []
    while level := sorter.get_ready():
        order += sorted(level)
        sorter.done(*level)
    return order


def cut_into_chains(
    operations: Sequence[int], arcs: Iterable[Arc]
) -> tuple[list[list[int]], list[Arc]]:
    """Cuts a graph of arcs (before, after) wherever it forks or joins.

    Returns the chains, in the order of their first operations, and their `needs`.
    """
    arcs = {*arcs}
    index = {operation: at for at, operation in enumerate(operations)}
    waiting = ((index[after], index[before]) for before, after in sorted(arcs))
    in_order(len(operations), waiting, lambda at: f"operation {operations[at]}")
    befores: dict[int, list[int]] = {operation: [] for operation in operations}
    afters: dict[int, list[int]] = {operation: [] for operation in operations}
    for before, after in arcs:
        befores[after].append(before)
        afters[before].append(after)
    successor = {one: two for one, two in arcs if len(afters[one]) == len(befores[two]) == 1}
    followers = {*successor.values()}
    chains = [[operation] for operation in operations if operation not in followers]
    for chain in chains:
        while chain[-1] in successor:
            chain.append(successor[chain[-1]])
    ended_by = {chain[-1]: job for job, chain in enumerate(chains)}
    return chains, [
        (job, ended_by[before]) for job, chain in enumerate(chains) for before in befores[chain[0]]
    ]
