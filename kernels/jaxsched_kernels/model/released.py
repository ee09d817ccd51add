"""Turns the objects in a pickle of an earlier release into today's, where their fields differ."""

import dataclasses
from typing import Any

import numpy as np

from jaxsched_instances.model.ticks import INVALID, MAX_TICKS
from jaxsched_kernels.model.arrays import Array, map_arrays
from jaxsched_kernels.model.calendars import Calendars
from jaxsched_kernels.model.features import Features
from jaxsched_kernels.model.problem import Problem
from jaxsched_kernels.model.tables import Tables, arc_tables, in_one_shape, neutral_tables


class OldProblem:
    """That of release 88272f7, whose `extras` are now its `constraints`."""

    def __setstate__(self, fields: dict[str, Any]) -> None:
        fields["constraints"] = fields.pop("extras")
        self.__class__ = Problem  # type: ignore[assignment]
        self.__setstate__(fields)


class OldWorkshop:
    """The calendars, waits and assemblies of release b2f3b7d. `OldTables` reads its fields."""


class OldTables:
    """The constraints of either release. No public function returned any with something frozen."""

    def upgraded(self, problem: Problem) -> Tables:
        """Returns today's tables for this shop, or for this stack of shops."""
        fields = vars(self) | vars(vars(self).get("workshop") or self)
        firsts = np.asarray(problem.first_operation)
        if firsts.ndim == 1:
            return _upgraded(
                problem, firsts, {name: np.asarray(one) for name, one in fields.items()}
            )
        shops = [
            _upgraded(
                problem,
                own,
                {
                    name: np.asarray(one[at] if np.ndim(one) else one)
                    for name, one in fields.items()
                },
            )
            for at, own in enumerate(firsts)
        ]
        features = Features._make(map(any, zip(*(shop.features for shop in shops), strict=True)))
        shops = in_one_shape([dataclasses.replace(shop, features=features) for shop in shops])
        return map_arrays(lambda *tables: np.stack(tables), *shops)


def _upgraded(problem: Problem, first_operation: Array, old: dict[str, Any]) -> Tables:
    """`old` holds one shop's fields. Those of today that have the same names are the same."""
    sentinel, machines = problem.num_operations, problem.num_machines
    neutral = neutral_tables(problem.num_jobs, machines, sentinel)
    needs = old.get("needs", np.zeros((0, 0), int))
    job, column = np.nonzero(needs != sentinel)
    links = np.column_stack([needs[job, column], first_operation[job]])
    wait: Array = old.get("wait", neutral.lag_after)
    calendars = neutral.calendars
    if "calendar" in old:
        calendars = Calendars(
            old["calendar"], old["stretches"], old["cycle"], old["bucket"], int(old["probes"])
        )
    opens, closes = np.moveaxis(old["uptime"], 2, 0)
    closes = np.where(opens == INVALID, INVALID, closes)
    pauses = (calendars.of_machine[:, None] > 0) & (closes != INVALID)
    setup, gap = old["setup"], old.get("zero_duration_gap", old.get("tie"))
    dates = max(old["release"].max(), opens[opens != INVALID].max()) - min(old["due"].min(), 0)
    setups = setup.max(axis=(0, 1)).clip(gap)[old["family"][:-1]].sum()
    changes = {
        "working_release": old["release"],
        "working_due": old["due"],
        "most_work": np.array(MAX_TICKS - 1 - dates - setups),
    }
    changes |= {
        name: old[name] for name in vars(neutral) if name in old and name != "frozen_objectives"
    }
    changes |= arc_tables(first_operation[:-1], old["release"], wait, links) | {
        "calendars": calendars,
        "uninterruptible": old.get("unbroken", neutral.uninterruptible),
        "uptime": np.stack([opens, closes, closes - pauses], axis=2),
        "setup": setup.ravel(),
        "setup_row": np.arange(0, setup.size, setup.shape[2]).reshape(machines, -1),
        "zero_duration_gap": gap,
    }
    tables = map_arrays(
        lambda table: np.asarray(table, np.int32), dataclasses.replace(neutral, **changes)
    )
    features = Features(
        releases=bool(tables.release.any()),
        waits=bool(wait.any()),
        links=bool(len(links)),
        setups=bool(gap),
        downtime=opens.shape[1] > 1,
        calendars=bool(old.get("has_calendars")),
        uninterruptible=bool(old.get("has_unbroken")),
        unlimited=machines > len(tables.frozen_workload),
        varying_arcs=opens.shape[1] > 1 or not old.get("has_fixed_arcs", True),
    )
    return dataclasses.replace(tables, features=features)
