"""A shop in PyJobShop's general model for CP-SAT."""

import itertools
from typing import Any

import numpy as np

import jaxsched as js

_WEIGHTS = {
    "makespan": "weight_makespan",
    "weighted_tardiness": "weight_total_tardiness",
    "tardy_jobs": "weight_tardy_jobs",
    "total_flow_time": "weight_total_flow_time",
    "total_setup": "weight_total_setup_time",
}
OBJECTIVES = tuple(_WEIGHTS)


def build(shop: js.Instance, objective: str) -> Any:
    """Returns a `pyjobshop.Model`."""
    import pyjobshop

    model, given = pyjobshop.Model(), shop.constraints
    if given.first_setups is not None and given.first_setups.any():
        raise ValueError("PyJobShop has no setup before a machine's first operation")
    windows = [] if given.downtime is None else given.downtime.tolist()
    machines = [
        model.add_machine([(start, end) for own, start, end in windows if own == machine])
        for machine in range(shop.num_machines)
    ]
    # It would weigh the other objectives too.
    weights = given.weights if objective == "weighted_tardiness" else None
    facts = {"weight": weights, "release_date": given.release_dates, "due_date": given.due_dates}
    tasks: list[Any] = []
    for at, steps in enumerate(shop.to_jobs()):
        job = model.add_job(**{k: int(v[at]) for k, v in facts.items() if v is not None})
        tasks += (own := [model.add_task(job) for _ in steps])
        for task, options in zip(own, steps, strict=True):
            for machine, duration in options.items():
                model.add_mode(task, machines[machine], int(duration))
        for one, other in itertools.pairwise(own):
            model.add_end_before_start(one, other)
    if given.setups is not None and given.families is not None:
        for machine, table in enumerate(given.setups):
            eligible = np.flatnonzero((shop.machines == machine).any(axis=1))
            for one, other in itertools.permutations(eligible, 2):
                if time := int(table[given.families[one], given.families[other]]):
                    model.add_setup_time(machines[machine], tasks[one], tasks[other], time)
    model.set_objective(**{_WEIGHTS[objective]: 1})
    return model


def solution(model: Any, shop: js.Instance, schedule: js.Schedule) -> Any:
    """Returns a schedule as a `pyjobshop.Solution`."""
    import pyjobshop

    modes = np.flatnonzero((shop.machines == schedule.machine[:, None])[shop.machines >= 0])
    rows = np.stack([modes, schedule.machine, schedule.start, schedule.end], axis=1).tolist()
    tasks = [pyjobshop.ScheduledTask(mode, [machine], *span) for mode, machine, *span in rows]
    return pyjobshop.Solution(model.data(), tasks)
