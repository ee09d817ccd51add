"""Keeps checkpoints of earlier releases readable while the solvers change."""

import dataclasses
from typing import Any

from jaxsched_solvers.base.solver import Solver

# Fields of the states that have been renamed, and the names under which files hold them.
_STORED_FIELDS = {
    "features": "traits",
    "rank": "turn",
    "predecessor": "follows",
    "log_temperature": "level",
}


def stored_name(island: int, path: tuple[str, ...]) -> str:
    """Returns the name in the file of the array at this path in an island's `Search`."""
    return "/".join([str(island), *(_STORED_FIELDS.get(field, field) for field in path)])


def upgrade_parameters(saved: dict[str, Any], solver: type[Solver]) -> dict[str, Any]:
    """Adds the parameters that a solver has gained since a checkpoint was written.

    They get their defaults, so a new parameter's default must be the behaviour without it. One
    that sizes itself is left out, and is sized now.
    """
    fields = dataclasses.fields(solver)
    return {field.name: field.default for field in fields if field.default is not None} | saved
