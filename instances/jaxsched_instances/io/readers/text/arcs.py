"""Arc files: `operations arcs machines`, a line for each arc, and then one for each operation."""

import dataclasses

from jaxsched_instances.errors import InputError
from jaxsched_instances.io.readers.building import with_graph
from jaxsched_instances.io.readers.text.document import Document
from jaxsched_instances.io.readers.text.layouts import FJS, shop_of
from jaxsched_instances.model.assemblies import cut_into_chains
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.steps import MAX_MACHINES


def fits(document: Document) -> bool:
    """An arc is two operations, and perhaps their job."""
    operations, arcs, *machines = document.header.values
    lines = document.jobs
    return (
        len(machines) == 1
        and len(lines) == arcs + operations
        and {len(line.values) for line in lines[: document.num_machines]} in ({2}, {3})
    )


def read_graph(document: Document) -> Instance:
    """Makes a job of each chain. Operations are numbered from 0, or from 1 if N appears."""
    count = document.num_jobs
    arcs = document.jobs[: document.num_machines]
    lines = document.jobs[len(arcs) :]
    first = int(any(count in arc.values[:2] for arc in arcs))
    for arc in arcs:
        if not all(value in range(first, first + count) for value in arc.values[:2]):
            raise document.fault(arc, f"an arc names an operation that is not one of the {count}")
    try:
        pairs = ((int(arc.values[0]), int(arc.values[1])) for arc in arcs)
        chains, needs = cut_into_chains(range(first, first + count), pairs)
    except InputError as error:
        raise document.fault(document.header, str(error)) from None
    steps = []
    for line in lines:
        try:
            steps += FJS.parse_job([1, *line.values])
        except InputError as error:
            raise document.fault(line, str(error)) from None
    machines = document.header.values[2]
    if not isinstance(machines, int) or not 1 <= machines <= MAX_MACHINES:
        raise document.fault(document.header, f"the header gives {machines} machines")
    jobs = [[steps[operation - first] for operation in chain] for chain in chains]
    places = [lines[chain[0] - first] for chain in chains]
    shop = shop_of(dataclasses.replace(document, num_machines=machines), jobs, places, places, 0)
    return with_graph(shop, chains, needs)
