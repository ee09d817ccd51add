"""Solvers and their parameters as the command line shows and reads them."""

import contextlib
import dataclasses

from jaxsched.cli.columns import aligned
from jaxsched_instances.errors import InputError
from jaxsched_instances.validation import one_of
from jaxsched_solvers.registry import SOLVERS, solver_class
from jaxsched_solvers.solver import Solver


def describe_solvers() -> str:
    rows = aligned([(name, solver.purpose) for name, solver in SOLVERS.items()])
    return f"{rows}\n\n`jaxsched solvers NAME` lists a solver's parameters."


def describe_parameters(name: str) -> str:
    solver = solver_class(name)
    rows = [
        (
            field.name,
            "auto" if field.default is None else str(field.default),
            field.metadata["meaning"],
        )
        for field in dataclasses.fields(solver)
    ]
    return f"{solver.purpose}\n\n{aligned(rows)}\n\nChange one with `solve --set NAME=VALUE`."


def with_settings(name: str | None, objectives: list[str] | None, settings: list[str]) -> Solver:
    """The named or the default solver, with each `NAME=VALUE`."""
    solver = solver_class(name, objectives or ())
    known, values = [field.name for field in dataclasses.fields(solver)], {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not equals:
            raise InputError(f"--set takes NAME=VALUE, as in population_size=100, not {setting!r}")
        values[one_of(f"{solver.name} parameter", key.replace("-", "_"), known)] = _value(text)
    return solver(**values)


def _value(text: str) -> object:
    for kind in (int, float):
        with contextlib.suppress(ValueError):
            return kind(text)
    return None if text == "auto" else text
