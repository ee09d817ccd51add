"""The other readings of the papers, which are parameters."""

import numpy as np
import pytest

import jaxsched as js
from tests.solvers.mechanisms.alpine import alpine
from tests.solvers.mechanisms.ega import ega
from tests.solvers.mechanisms.harness import (
    CLONES,
    FASTEST,
    RANDOM,
    SHOP,
    SIZE,
    Bench,
    in_sequence_order,
    share_new,
)
from tests.solvers.mechanisms.hga import hga

BENCH = Bench()


def test_ega_can_mutate_individuals():
    children = BENCH.children(ega(mutates="individuals", mutation_rate=0.3), CLONES)
    moved = children.choice != CLONES.choice
    swapped = (children.sequence != CLONES.sequence).sum(axis=1)
    assert moved.any(axis=1).mean() == pytest.approx(0.3, abs=0.08)
    assert {*zip(moved.sum(axis=1), swapped, strict=True)} == {(0, 0), (1, 0), (1, 2)}
    assert (children.choice == FASTEST)[moved].all()


@pytest.mark.parametrize(("reading", "choices"), [("lowest", [0, 0]), ("own", [1, 0])])
def test_ega_can_leave_an_operation_on_a_machine_that_is_as_fast(reading, choices):
    shop = js.Instance.from_jobs([[{0: 2, 1: 2}, {0: 2, 1: 3}]])
    solver = ega(population_size=2, equally_fast=reading, mutation_rate=1)
    first = BENCH.first(solver, js.Population(np.zeros((2, 2), "i4"), np.ones((2, 2), "i4")), shop)
    assert BENCH.step(solver, first, shop=shop).population.choice.tolist() == 2 * [choices]


@pytest.mark.parametrize("elites", [3, SIZE])
def test_egas_elites_compete_with_the_children(elites):
    first = BENCH.first(ega())
    children = BENCH.step(ega(crossover_rate=1), first).cost
    best = sorted([*children, *sorted(first.cost)[:elites]])[:SIZE]
    state = BENCH.step(ega(crossover_rate=1, elites=elites), first)
    assert state.cost.tolist() == best != sorted(children)
    assert (state.cost == js.evaluate(SHOP, state.population).makespan).all()


@pytest.mark.parametrize("solver", [ega(inherits="schedule"), hga(1, inherits="starts")])
def test_children_can_pass_on_their_order_of_start(solver):
    children = BENCH.children(solver, RANDOM)
    starts = js.decode(SHOP, children, "semi_active").start
    assert (np.diff(in_sequence_order(children, starts)) >= 0).all()


def test_alpine_can_replace_only_a_tenth_of_the_parents():
    solver = alpine(mutation_rate=1, replacement_rate=0.1, replaces="parents")
    parents = BENCH.first(solver).population.choice
    children = BENCH.step(solver, BENCH.first(solver)).population.choice
    assert share_new(parents[: -SIZE // 10], children) == 0
    assert share_new(children, parents) == pytest.approx(0.1)
