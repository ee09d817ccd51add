"""A shop's dates, setups and downtime as arrays, and what each means for one operation.

Operation N stands for none: before a machine's first operation, or after its last.
"""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched_instances.constraints import NO_DUE_DATE
from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_instances.remainder import Remainder
from jaxsched_instances.ticks import INVALID
from jaxsched_kernels import tables


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Extras:
    """A kind that the shop lacks has its neutral value here, so one program serves every mix.

    Attributes:
        release: int32 [J].
        due: int32 [J].
        weight: int32 [J].
        family: int32 [N + 1], where none has the family F.
        setup: int32 [M, F + 2, F + 1] from one family to the next. Row F has how soon a machine's
            first operation may start, and row F + 1 its setup. They differ only in rescheduling.
        uptime: int32 [M, W, 2] when each stretch between downtimes opens and closes. The last
            never closes, and the padding never opens.
        tie: int32 [] 1 if there are setups. Operations of zero duration then share an instant only
            in the order of their numbers, so that the times alone show which setups are due.
        past: int32 [7] each objective, for the operations that rescheduling keeps.
        past_workload: int32 [M] of those.
        delays: whether anything here can hold an operation up.
        has_setups: whether setups do.
    """

    release: jax.Array
    due: jax.Array
    weight: jax.Array
    family: jax.Array
    setup: jax.Array
    uptime: jax.Array
    tie: jax.Array
    past: jax.Array
    past_workload: jax.Array
    delays: bool = dataclasses.field(metadata={"static": True})
    has_setups: bool = dataclasses.field(metadata={"static": True})

    def gap(self, duration: jax.Array, machine: Any, before: Any, after: Any) -> jax.Array:
        """The least time between two neighbours on `machine`. `duration` is int32 [N + 1]."""
        if not self.has_setups:
            return jnp.zeros_like(before + after)
        are_instant = (tables.read(duration, before) == 0) & (tables.read(duration, after) == 0)
        is_tied = are_instant & (after < before) & (before < len(self.family) - 1)
        setup = self.setup[machine, self.family[before], self.family[after]]
        return jnp.maximum(setup, is_tied * self.tie)

    def setup_time(self, machine: Any, before: Any, after: Any) -> jax.Array:
        """What two neighbours add to the total setup."""
        row = self.family[before] + (before == len(self.family) - 1)
        return self.setup[machine, row, self.family[after]]

    def earliest_start(self, machine: jax.Array, ready: jax.Array, duration: Any) -> jax.Array:
        """The first time from `ready` on at which `duration` meets no downtime."""
        if self.uptime.shape[1] == 1:
            return ready
        stretches = self.uptime[machine]
        ready, duration = (jnp.expand_dims(one, -1) for one in (ready, duration))
        start = jnp.maximum(ready, stretches[..., 0])
        return jnp.where(stretches[..., 1] - start >= duration, start, INVALID).min(axis=-1)

    def latest_end(self, machine: jax.Array, limit: jax.Array, duration: jax.Array) -> jax.Array:
        """The last time up to `limit` at which `duration` can end and meet no downtime."""
        opens, closes = self.uptime[machine].T
        end = jnp.minimum(limit, closes)
        return jnp.where(end - opens >= duration, end, 0).max()


def neutral_extras(jobs: int, machines: int, operations: int) -> Extras:
    """For the objectives on dates, in a shop that has none."""
    return Extras(
        **_neutral_tables(jobs, machines, operations, 1, 1), delays=False, has_setups=False
    )


def extras_of(shops: list[Instance]) -> list[Extras]:
    """On the host, and padded to one shape."""
    given = [shop.constraints for shop in shops]
    families = max(1 if one.setups is None else one.setups.shape[1] for one in given)
    most = max(
        0 if one.downtime is None else np.bincount(one.downtime[:, 0]).max() for one in given
    )
    # Rounded, so that one more breakdown seldom needs another program.
    stretches = max(4, 1 << int(most).bit_length()) if most else 1
    return [
        Extras(
            **_tables(shop, families, stretches),
            delays=any(one.delays for one in given),
            has_setups=any(one.setups is not None for one in given),
        )
        for shop in shops
    ]


def with_past(extras: Extras, remainder: Remainder) -> Extras:
    """The extras of `remainder.rest`, with what the kept operations leave behind."""
    setup = np.array(extras.setup)
    if remainder.first_starts is not None:
        setup[:, -2, :-1] = remainder.first_starts
    changes: dict[str, Any] = {
        "setup": setup,
        "past": np.array([remainder.past[name] for name in OBJECTIVES], np.int32),
        "past_workload": remainder.workloads.astype(np.int32),
    }
    return dataclasses.replace(extras, **changes)


def _neutral_tables(
    jobs: int, machines: int, operations: int, families: int, stretches: int
) -> dict[str, Any]:
    uptime = np.full((machines, stretches, 2), INVALID, np.int32)
    uptime[:, 0, 0], uptime[:, 1:, 1] = 0, 0
    return {
        "release": np.zeros(jobs, np.int32),
        "due": np.full(jobs, NO_DUE_DATE, np.int32),
        "weight": np.ones(jobs, np.int32),
        "family": np.array([*operations * [0], families], np.int32),
        "setup": np.zeros((machines, families + 2, families + 1), np.int32),
        "uptime": uptime,
        "tie": np.int32(0),
        "past": np.zeros(len(OBJECTIVES), np.int32),
        "past_workload": np.zeros(machines, np.int32),
    }


def _tables(shop: Instance, families: int, stretches: int) -> dict[str, Any]:
    given, sizes = shop.constraints, (shop.num_jobs, shop.num_machines, shop.num_operations)
    made = _neutral_tables(*sizes, families, stretches)
    by_job = {"release": given.release_dates, "due": given.due_dates, "weight": given.weights}
    made |= {name: array for name, array in by_job.items() if array is not None}
    if given.setups is not None and given.first_setups is not None:
        count = given.setups.shape[1]
        made["family"][:-1], made["tie"] = given.families, np.int32(1)
        made["setup"][:, :count, :count] = given.setups
        made["setup"][:, -2:, :count] = given.first_setups[:, None]
    if given.downtime is not None:
        machine, start, end = given.downtime.T
        turn = np.arange(len(machine)) - np.searchsorted(machine, machine)
        made["uptime"][machine, turn + 1] = np.stack([end, np.full_like(end, INVALID)], axis=1)
        made["uptime"][machine, turn, 1] = start
    return made
