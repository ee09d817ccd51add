"""Keeps checkpoints of earlier releases readable while the solvers change."""

import dataclasses
import hashlib
from typing import Any

import numpy as np

from jaxsched_instances.model.instance import Instance
from jaxsched_solvers.base.solver import Solver
from jaxsched_solvers.driver.checkpoints.zip_format import Reader

# Fields of the states that have been renamed, and the names under which files hold them.
_STORED_FIELDS = {
    "features": "traits",
    "rank": "turn",
    "log_temperature": "level",
}
_RELEASED_ARRAYS = (
    *("release_dates", "due_dates", "setups", "first_setups", "downtime", "shifts", "holidays"),
    *("waits", "weights", "families", "needs", "unlimited", "uninterruptible"),
)
_TABU_MEMORY = "step", "last_gain", "tabu"


def stored_name(island: int, path: tuple[str, ...]) -> str:
    """Returns the name in the file of the array at this path in an island's `Search`."""
    return "/".join([str(island), *(_STORED_FIELDS.get(field, field) for field in path)])


def read_array(saved: Reader, island: int, path: tuple[str, ...], like: Any) -> Any:
    """Returns the array at this path in an island's `Search`, with the shape and type of `like`."""
    if saved.version == 1 and saved.header["solver"] == "memetic":
        field = path[1:2]
        # Some shops that were annealed now get the tabu search. Its walks start where the runs are.
        takes_over = field == ("walkers",) and _was_annealed(saved) and "annealers" not in path
        if field in (("counts",), ("spread",)) or (takes_over and path[2] in _TABU_MEMORY):
            return np.zeros(like.shape, like.dtype)
        if takes_over and path[2] != "length":
            path = (*path[:2], "annealers", "cost" if path[2] == "makespan" else path[2], *path[3:])
    if saved.version < 3 and path[-1] == "tabu":
        return _folded_tabu_table(saved, stored_name(island, path), like)
    return saved.array(stored_name(island, path), like.shape, like.dtype)


def _folded_tabu_table(saved: Reader, name: str, like: Any) -> Any:
    """The table had up to 8 times the slots. A slot is a hash's high bits, so neighbours merge."""
    walkers, slots = like.shape
    stored = next(
        (times for times in (2, 4, 8) if saved.has_shape(name, (walkers, times * slots))), 1
    )
    table = saved.array(name, (walkers, stored * slots), like.dtype)
    return table.reshape(walkers, slots, stored).max(axis=2)


def _was_annealed(saved: Reader) -> bool:
    return "annealing_steps" in saved.header["counts"]


def upgrade_parameters(saved: Reader, solver: type[Solver]) -> dict[str, Any]:
    """Adds the parameters that a solver has gained since a checkpoint was written.

    They get their defaults, so a new parameter's default must be the behaviour without it. One
    that sizes itself is left out, and is sized now.
    """
    parameters = dict(saved.header["parameters"])
    if saved.version == 1 and solver.name == "memetic":
        # The saved pool starts to breed now, and is not swept first.
        parameters |= {"lead": saved.header["generation"], "opening": 0}
        if _was_annealed(saved):
            # These counted moves of another kind.
            del parameters["steps"], parameters["patience"]
    fields = (
        field for field in dataclasses.fields(solver) if field.default is not dataclasses.MISSING
    )
    return {field.name: field.default for field in fields if field.default is not None} | parameters


def with_saved_cap_on_walkers(solver: Any, parameters: dict[str, Any]) -> Any:
    """Both releases cut `memetic`'s walkers down to its pool. A search saved so goes on so."""
    if solver.name != "memetic" or solver.walkers is None:
        return solver
    was_cut = solver.walkers > parameters["walkers"] == parameters["population_size"]
    return dataclasses.replace(solver, walkers=parameters["walkers"]) if was_cut else solver


def released_digest(shop: Instance) -> str:
    """Returns what both releases knew a shop by. It has a matrix of setups for each machine."""
    given = shop.constraints
    arrays = [
        (name, one.astype("<i4").tobytes())
        for name in _RELEASED_ARRAYS
        if (one := getattr(given, name)) is not None
    ]
    content = given.weight_decimals, *arrays, *([given.period] if given.period else [])
    # Any later kind of constraint makes it another shop.
    is_known = len(content) == len(given.content)
    text = repr((shop.num_machines, shop.decimals, shop.to_jobs())) + (
        repr(content) if given else ""
    )
    return hashlib.sha256(text.encode()).hexdigest() if is_known else ""
