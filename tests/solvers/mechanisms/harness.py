"""Runs one generation of a solver from chosen parents."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np

import jaxsched as js
from jaxsched_kernels.functions.operators import crossover, initialization, mutation
from jaxsched_kernels.model.problem import as_problem
from tests.shops import population_of

SHOP = js.random_shop(6, 5, steps=5, options=(3, 3), seed=1)
GENES, SIZE = SHOP.num_operations, 240
RANDOM = population_of(SHOP, SIZE)
FASTEST = SHOP.durations.argmin(axis=1)
# Copies of one individual, all on their slowest machines.
CLONES = js.Population(
    RANDOM.sequence[[0] * SIZE], np.tile(SHOP.durations.argmax(axis=1), (SIZE, 1)).astype(np.int32)
)
# Two individuals by turns: one has the choice 0 throughout, and the other 2.
_TURNS = np.arange(SIZE, dtype=np.int32) % 2
TWO_KINDS = js.Population(RANDOM.sequence[_TURNS], np.tile(2 * _TURNS[:, None], GENES))


class Mechanism(NamedTuple):
    check: Callable
    removal: tuple


MECHANISMS = {}


def mechanism(*removal, name=None):
    """Registers a check. `removal` is what `setattr` needs to take its mechanism out."""

    def register(check):
        solver = check.__module__.rpartition(".")[2]
        MECHANISMS[f"{solver}: {name or check.__name__}"] = Mechanism(check, removal)
        return check

    return register


class Bench:
    """Each one traces the solvers anew, and so sees what has been taken out."""

    def __init__(self):
        self._init = jax.jit(lambda solver, *arguments: solver.init(*arguments))
        self._step = jax.jit(lambda solver, *arguments: solver.step(*arguments))

    def first(self, solver, parents=None, shop=SHOP):
        solver, context = _prepared(solver, shop)
        context = dataclasses.replace(context, initial=parents, keeps_initial_genes=True)
        return jax.device_get(self._init(solver, jax.random.key(0), context))

    def step(self, solver, state, generation=1, shop=SHOP):
        solver, context = _prepared(solver, shop)
        return jax.device_get(self._step(solver, jax.random.key(1), context, state, generation))

    def children(self, solver, parents, generation=1):
        return self.step(solver, self.first(solver, parents), generation).population


def _prepared(solver, shop):
    context = js.Context(as_problem(shop), solver.default_objectives, "cpu")
    return solver.resolve_defaults(shop), context


def share_new(rows, known):
    """The share of `rows` that `known` does not hold."""
    old = {row.tobytes() for row in np.asarray(known)}
    return np.mean([row.tobytes() not in old for row in np.asarray(rows)])


def switches(choice):
    """How often each child of `TWO_KINDS` goes over from one parent's choices to the other's."""
    return (np.diff(choice, axis=1) != 0).sum(axis=1)


def makespans(population, builder, shop=SHOP):
    return np.asarray(js.evaluate(shop, population, builder).makespan)


def workloads(population):
    """The mean total workload, and the mean max workload."""
    scores = js.evaluate(SHOP, population, "semi_active")
    return scores.total_workload.mean(), scores.max_workload.mean()


def _parents(key, first, second, *_):
    return first, second


def _parents_in_shop(key, shop, first, second, *_):
    return first, second


def unchanged(key, genes, *_):
    return genes


def unchanged_in_shop(key, shop, genes, *_):
    return genes


def _random_choices(keys, shop, size, *_):
    return initialization.random_selection(keys[0], shop, size)


NO_POX = crossover, "pox", _parents_in_shop
NO_SPX = crossover, "spx", _parents_in_shop
NO_TWO_POINT = crossover, "two_point_crossover", _parents
NO_UNIFORM = crossover, "uniform_crossover", _parents
NO_FASTEST = mutation, "fastest_machine_mutation", unchanged_in_shop
NO_GREEDY_MACHINES = initialization, "mixed_selection", _random_choices


def in_sequence_order(population, by_operation):
    """Lists a value of each operation, [P, N], in the order of the genes."""
    operations = np.argsort(np.argsort(population.sequence, kind="stable"))
    return np.take_along_axis(np.asarray(by_operation), operations, axis=1)
