"""OR-Tools' CP-SAT, through PyJobShop's model of a flexible job shop."""

import itertools
import multiprocessing

import numpy as np

import jaxsched as js

Jobs = list[list[dict[int, int]]]
Rows = list[tuple[int, int, int]]


def solve(shop: js.Instance, seconds: float, cores: int) -> js.Schedule | None:
    """Its best schedule, if it finds one. Building the model is not counted in `seconds`."""
    # In a process of its own, its memory and its threads are gone before our next turn.
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        rows = pool.apply(_search, (shop.to_jobs(), shop.num_machines, seconds, cores))
    return js.Schedule(*np.array(rows).T) if rows else None


def _search(jobs: Jobs, num_machines: int, seconds: float, cores: int) -> Rows:
    import pyjobshop

    model = pyjobshop.Model()
    machines = [model.add_machine() for _ in range(num_machines)]
    for steps in jobs:
        job = model.add_job()
        tasks = [model.add_task(job) for _ in steps]
        for task, options in zip(tasks, steps, strict=True):
            for machine, duration in options.items():
                model.add_mode(task, machines[machine], int(duration))
        for one, other in itertools.pairwise(tasks):
            model.add_end_before_start(one, other)
    result = model.solve(time_limit=seconds, num_workers=cores, display=False)
    return [(task.start, task.end, task.resources[0]) for task in result.best.tasks]
