"""Describes what a release promises, so that tests can hold later code to it.

To record a release, put its four package folders first on PYTHONPATH, then this clone, and run this
file with the folder to fill. It uses public names only.
"""

import contextlib
import dataclasses
import enum
import hashlib
import inspect
import json
import operator
import pickle
import sys
from pathlib import Path

import jax
import numpy as np
import typer

import jaxsched as js
from jaxsched.cli import app
from tests.real_shops import real_shop
from tests.shops import population_of, shop_of_size
from tests.workshops import KINDS, workshop

PAPERS = "ega", "hga", "jsfma", "alpine", "dls"
SOLVER_CLASSES = "Memetic", "Pareto", "EGA", "HGA", "JSFMA", "ALPINE", "DLS"
CLASSIC = js.load("ft06")
FLEXIBLE = js.random_shop(8, 5, seed=3)
CONSTRAINED = FLEXIBLE.with_constraints(
    release_dates=[0, 40, 0, 15, 0, 90, 0, 0],
    due_dates=[200, 250, None, 150, 300, 280, 120, 220],
    weights=[2, 1, 1, 3, 1, 1, 2, 1],
    families=[0, 1, 2, 0, 1, 2, 0, 1],
    setups=[[0, 9, 4], [6, 0, 12], [3, 8, 0]],
    downtime=[(1, 60, 100), (3, 150, 170)],
)
WORKSHOP = CONSTRAINED.with_constraints(
    shifts=[(None, 0, 200), (None, 230, 400), (2, 400, 450)],
    period=480,
    holidays=[(None, 480, 700)],
    uninterruptible=np.arange(FLEXIBLE.num_operations) % 7 == 0,
    waits=np.arange(FLEXIBLE.num_operations) % 5 * 3,
    unlimited=[4],
    needs=[(3, 0), (3, 1), (6, 3)],
)
SHOPS = {"classic": CLASSIC, "flexible": FLEXIBLE, "constrained": CONSTRAINED, "workshop": WORKSHOP}
SEEDED_RUNS = [(name, shop) for name in PAPERS for shop in ("flexible", "classic")]
SEEDED_RUNS += [("ega", "constrained"), ("ega", "workshop")]
# A step of no length may now stand where a downtime begins, which the releases missed in a shop
# with shifts. So no shop here has all three.
BUILT_SHOPS = SHOPS | {
    "zero durations": shop_of_size(1, 5, 4, 20, 3, range(4)),
    "zero durations and setups": real_shop(1),
    "zero durations and shifts": workshop(4, [kind for kind in KINDS if kind != "downtime"]),
    "shifts and downtime": workshop(5, KINDS, range(1, 10)),
    "one calendar": workshop(3, ["release", "setups", "shifts", "needs"], range(1, 10)),
    "waits and assemblies": workshop(2, ["release", "setups", "waits", "unlimited", "needs"]),
}
OBJECTIVES = "makespan", "total_workload", "max_workload", "weighted_tardiness", "tardy_jobs"
OBJECTIVES += "total_flow_time", "total_setup", "max_tardiness"
BUILDERS = "semi_active", "insertion", "giffler_thompson", "full_active"
OWN = js.Objective("latest_start", lambda plans: plans.start.max(axis=1))
SCENARIOS = js.OverScenarios("makespan", np.stack([FLEXIBLE.durations, 2 * FLEXIBLE.durations]))
_MEMETIC = js.Memetic(population_size=4, steps=32, patience=64)
# For each checkpoint, its shop, its solver and the other arguments of `solve`.
SAVED_RUNS = {
    name: (FLEXIBLE, getattr(js, name.upper())(population_size=24), {}) for name in PAPERS
}
SAVED_RUNS |= {
    "tabu": (FLEXIBLE, _MEMETIC, {}),
    "sweeps": (js.load("ta01"), dataclasses.replace(_MEMETIC, lead=1, opening=4, sweeps=3), {}),
    "jobs": (WORKSHOP, _MEMETIC, {"objectives": "weighted_tardiness"}),
    "operations": (CONSTRAINED, _MEMETIC, {}),
    "function": (FLEXIBLE, _MEMETIC, {"objectives": OWN}),
    "scenarios": (FLEXIBLE, _MEMETIC, {"objectives": SCENARIOS}),
    "islands": (FLEXIBLE, _MEMETIC, {"devices": 2, "migration_interval": 2}),
    "pareto": (FLEXIBLE, js.Pareto(population_size=8, archive_size=16), {}),
}
SAVED_GENERATIONS = 3


def describe_parameters(function):
    """[name, kind, default] for each parameter."""
    return [
        [one.name, one.kind.name, None if one.default is one.empty else _plain(one.default)]
        for one in inspect.signature(function).parameters.values()
    ]


def _plain(default):
    is_literal = default is None or type(default) in (str, bool, int, float, tuple)
    return repr(default) if is_literal else "an object"


def describe_name(value):
    """A function's parameters, a class's members too, or a constant's value."""
    if isinstance(value, enum.EnumType):
        return {"members": {member.name: member.value for member in value}}
    if inspect.isclass(value) and issubclass(value, BaseException):
        return {"bases": [base.__name__ for base in value.__mro__]}
    if inspect.isclass(value):
        return {"parameters": describe_parameters(value), "members": _describe_members(value)}
    if callable(value):
        return {"parameters": describe_parameters(value)}
    return {"value": value}


def _describe_members(cls):
    """A release promises nothing for a member that it calls not public."""
    is_recording = __name__ == "__main__"
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = {*dir(cls), *(field.name for field in fields)}
    members = {name: getattr(cls, name, None) for name in sorted(names) if name[0] != "_"}
    return {
        name: describe_parameters(member)
        if callable(member) and inspect.isroutine(member)
        else None
        for name, member in members.items()
        if not (is_recording and (inspect.getdoc(member) or "").startswith("Not public"))
    }


def describe_api():
    names = {name: getattr(js, name) for name in js.__all__}
    names |= {f"operators.{name}": getattr(js.operators, name) for name in js.operators.__all__}
    return {name: describe_name(one) for name, one in names.items() if not inspect.ismodule(one)}


def describe_commands():
    """For each command, its options by flag and its arguments by position."""
    group = typer.main.get_command(app)
    described = {}
    for name, command in {"": group, **group.commands}.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        inputs = {f"argument {position}": one for position, one in enumerate(arguments)}
        inputs |= {flag: one for one in command.params if one not in arguments for flag in one.opts}
        described[name] = {
            key: [
                one.required,
                one.multiple,
                one.nargs,
                getattr(one, "is_flag", 0),
                f"{one.default}",
            ]
            for key, one in inputs.items()
        }
    return described


def describe_run(solver, shop):
    """A run at the solver's defaults, without what depends on the clock or on rounding."""
    result = js.solve(SHOPS[shop], solver, seed=7)
    return {
        "front": [[one.start.tolist(), one.machine.tolist()] for one in result.front],
        "best": result.history.best.tolist(),
        "counts": result.counts,
        "parameters": result.parameters,
        "stop_reason": result.stop_reason,
    }


def describe_builders(name, backend="auto"):
    """A digest of all that the kernels make of one seeded population, for each builder."""
    shop = BUILT_SHOPS[name]
    population = population_of(shop, 40)
    kernels = js.decode, js.evaluate, js.heads_and_tails
    described = {}
    for builder in BUILDERS[: 2 if shop.constraints else 4]:
        plans, scores, times = (kernel(shop, population, builder, backend) for kernel in kernels)
        objectives = [getattr(scores, one) for one in OBJECTIVES if hasattr(scores, one)]
        described[builder] = _digest([plans.start, plans.end, plans.machine, *objectives, *times])
    with contextlib.suppress(js.InputError):
        walked = js.tabu_search(jax.random.key(0), shop, population[:4], 50, backend=backend)
        described["tabu_search"] = _digest([walked.sequence, walked.choice])
    return described


def _digest(arrays):
    return hashlib.sha256(repr([one.tolist() for one in arrays]).encode()).hexdigest()[:16]


def saved_run(name, **arguments):
    shop, solver, own = SAVED_RUNS[name]
    return js.solve(shop, solver, seed=7, **own | arguments)


def make_objects():
    """One of each public class that can be pickled."""
    population = js.random_population(jax.random.key(0), CONSTRAINED, 3)
    progress = []
    result = js.solve(CONSTRAINED, "ega", generations=3, callback=progress.append)
    neighbors = js.neighbors(FLEXIBLE, population, "n5")
    early = js.Schedule(result.schedule.start - 1, result.schedule.end, result.schedule.machine)
    objects = {
        "Instance": CONSTRAINED,
        "Schedule": result.schedule,
        "Result": result,
        "History": result.history,
        "Progress": progress[0],
        "StopReason": result.stop_reason,
        "Violation": js.check(CONSTRAINED, early)[0],
        "InputError": js.InputError("a message"),
        "InputWarning": js.InputWarning("a message"),
        "Constraints": WORKSHOP.constraints,
        "Instance-workshop": WORKSHOP,
        "Lexicographic": js.Lexicographic(["makespan", "total_setup"]),
        "Objective": js.Objective("latest_start", operator.attrgetter("start")),
        "OverScenarios": SCENARIOS,
        "Simulation": js.simulate(
            FLEXIBLE, js.decode(FLEXIBLE, population)[0], SCENARIOS.durations
        ),
    }
    batches = {
        "Population": population,
        "Plans": js.decode(CONSTRAINED, population),
        "Scores": js.evaluate(FLEXIBLE, population),
        "AllScores": js.evaluate(CONSTRAINED, population),
        "Neighbors": neighbors,
        "Moves": neighbors.moves,
        "Problem": js.stack([CONSTRAINED, FLEXIBLE]),
        "Problem-workshop": js.stack([WORKSHOP, CONSTRAINED]),
        "Scores-own": js.evaluate(FLEXIBLE, population, objectives=OWN),
        "Context": js.Context.of(WORKSHOP, ["makespan", {"tardy_jobs": 9, "total_setup": 1}]),
        "Context-scenarios": js.Context.of(FLEXIBLE, SCENARIOS),
        "SearchState": js.Context.of(FLEXIBLE).first_state(population),
    }
    solvers = {name: getattr(js, name)(population_size=24) for name in SOLVER_CLASSES}
    # As NumPy arrays, so that the fixtures do not depend on how JAX pickles its own.
    return objects | solvers | jax.device_get(batches)


def _write_lines(path, entries):
    lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record(folder):
    (folder / "pickles").mkdir(parents=True, exist_ok=True)
    _write_lines(folder / "api.json", describe_api())
    _write_lines(folder / "commands.json", describe_commands())
    _write_lines(folder / "runs.json", {" ".join(run): describe_run(*run) for run in SEEDED_RUNS})
    _write_lines(folder / "builders.json", {name: describe_builders(name) for name in BUILT_SHOPS})
    for name, one in make_objects().items():
        (folder / "pickles" / f"{name}.pickle").write_bytes(pickle.dumps(one))
    (folder / "checkpoints").mkdir()
    for name in SAVED_RUNS:
        saved_run(name, generations=SAVED_GENERATIONS, checkpoint=folder / "checkpoints" / name)
    (folder / "files").mkdir()
    for name in ("constrained", "workshop"):
        result = js.solve(SHOPS[name], "ega", generations=3)
        for ending in ("json", "csv", "xlsx"):
            js.write_result(result, folder / "files" / f"{name}-plan.{ending}")
        js.write(SHOPS[name], folder / "files" / f"{name}.json")
    js.write(FLEXIBLE, folder / "files" / "flexible.csv")
    js.write(CONSTRAINED, folder / "files" / "constrained.xlsx")


if __name__ == "__main__":
    jax.config.update("jax_num_cpu_devices", 2)
    record(Path(sys.argv[1]))
