"""When a search is saved, and whether a saved one is the same search."""

import dataclasses
import hashlib
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxsched_instances.errors import InputError, InputWarning
from jaxsched_instances.files import PathLike
from jaxsched_instances.instance import Instance
from jaxsched_instances.output import check_writable, remove_drafts
from jaxsched_instances.validation import real_number
from jaxsched_solvers import checkpoint_file
from jaxsched_solvers.chunks import Search
from jaxsched_solvers.layout import News, OneDevice
from jaxsched_solvers.reports import History
from jaxsched_solvers.solver import Solver
from jaxsched_solvers.task import Task
from jaxsched_solvers.tracker import Tracker

# Unless the user says otherwise: at least this far apart, and at most this share of the time.
_USUAL_SECONDS, _TIME_SHARE = 5, 0.05
_HISTORY = {"best": np.int32, "mean": np.float32, "seconds": np.float64}


def identity_of(task: Task, solver: Solver, seed: int) -> dict[str, Any]:
    """All that decides a search's course, as JSON holds it. `solver` is one island's."""
    islands = len(task.devices)
    return {
        "shop": _digest(task.shop),
        "solver": solver.name,
        "objectives": [*task.objectives],
        "seed": seed,
        "devices": islands,
        "migration_interval": task.migration_interval if islands > 1 else None,
        "parameters": dataclasses.asdict(solver),
    }


class Checkpoints:
    """One search's file. It is never written unless it was absent or has been resumed from."""

    def __init__(self, path: PathLike, resume: bool, interval: float | None) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"checkpoint must be a path, not {type(path).__name__}")
        if interval is not None:
            interval = real_number("checkpoint_interval", interval, 0)
        check_writable(path)
        if Path(path).exists() and not resume:
            raise InputError(
                f"{path} exists; go on from it with --resume (in Python, resume=True), or remove it"
            )
        self._path, self._interval, self._due = path, interval, 0.0
        self._saved = checkpoint_file.Reader(path) if Path(path).exists() else None
        self._generation = -1

    @property
    def resumes(self) -> bool:
        return self._saved is not None

    @property
    def is_due(self) -> bool:
        return time.perf_counter() >= self._due

    def island_solver(self, task: Task, seed: int) -> Solver:
        """What sizes itself keeps its saved size, so cores and time limit may differ now."""
        if (saved := self._saved) is None:
            return task.island_solver()
        with saved.reading():
            now, then = identity_of(task, task.solver, seed), saved.header
            if now.pop("shop") != then["shop"]:
                raise self._refusal(f"is a checkpoint of another instance, {then['instance']!r}")
            self._compare({k: v for k, v in now.items() if k != "parameters"}, then)
            solver = task.island_solver(then["parameters"])
            self._compare(dataclasses.asdict(solver), then["parameters"], len(task.devices) > 1)
            return solver

    def past(self) -> tuple[History | None, dict[str, int] | None]:
        """The saved history and counts."""
        if (saved := self._saved) is None:
            return None, None
        with saved.reading():
            self._generation = int(saved.header["generation"])
            shape = (self._generation + 1,)
            fields = {k: saved.array(f"history/{k}", shape, kind) for k, kind in _HISTORY.items()}
            return History(**fields), {k: int(n) for k, n in saved.header["counts"].items()}

    def restored(self, layout: OneDevice) -> Search:
        saved = self._saved
        assert saved is not None

        def island(index: int) -> Search:
            search: Search = jax.tree.map_with_path(
                lambda path, like: saved.array(_name(index, path), like.shape, like.dtype),
                layout.shapes,
            )
            return search

        try:
            return layout.placed(island)
        finally:
            saved.close()

    def hold_to_initial(self, task: Task, news: News) -> None:
        """A resumed search takes in no schedules, so it must have got past them already."""
        for schedule in task.initial:
            point = [getattr(schedule, name) for name in task.objectives]
            if not (news.points <= point).all(axis=-1).any():
                raise self._refusal("holds nothing as good as the initial schedule")

    def save(
        self, header: dict[str, Any], layout: OneDevice, search: Search, tracker: Tracker
    ) -> None:
        """All processes call this, and the first writes. A full disk does not end the search."""
        if tracker.generation == self._generation:
            return
        began, arrays = time.perf_counter(), _arrays(layout, search, tracker.history())
        progress = {"generation": tracker.generation, "counts": dict(tracker.counts)}
        try:
            if layout.is_leader:
                remove_drafts(self._path)
                checkpoint_file.write(self._path, header | progress, arrays)
        except InputError as error:
            warnings.warn(f"{error}; the search goes on", InputWarning, stacklevel=2)
        # Fetching an island is a collective, so every process goes through them all.
        for _ in arrays:
            pass
        now, self._generation = time.perf_counter(), tracker.generation
        usual = max(_USUAL_SECONDS, (now - began) / _TIME_SHARE)
        self._due = now + (usual if self._interval is None else self._interval)

    def _compare(self, now: dict[str, Any], then: dict[str, Any], per_island: bool = False) -> None:
        for key, value in now.items():
            if then[key] != value:
                each = " on each device" * per_island
                raise self._refusal(f"was made with {key} {then[key]}{each}, not {value}")

    def _refusal(self, predicate: str) -> InputError:
        return InputError(f"{self._path} {predicate}; it has been left as it is")


def _digest(shop: Instance) -> str:
    text = repr((shop.num_machines, shop.decimals, shop.to_jobs()))
    text += repr(shop.constraints.content) if shop.constraints else ""
    return hashlib.sha256(text.encode()).hexdigest()


def _name(island: int, path: Any) -> str:
    return f"{island}/{jax.tree_util.keystr(path, simple=True, separator='/')}"


def _arrays(layout: OneDevice, search: Search, history: History) -> Iterator[tuple[str, Any]]:
    yield from ((f"history/{name}", getattr(history, name)) for name in _HISTORY)
    for index in range(layout.islands):
        for path, array in jax.tree.leaves_with_path(layout.island(search, index)):
            yield _name(index, path), array
