"""Table 5, Table 1 and Figure 6 of ALPINE's paper."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np

import jaxsched as js
from bench import measure, shops
from bench.papers import makespans
from bench.papers.journal import Journal
from jaxsched_kernels.model.problem import as_problem
from jaxsched_solvers.base.context import Context
from jaxsched_solvers.base.state import State

_RUNS = 20
# Table 1's mean makespans: random and then dispatched machines, each without and with the search.
_VARIANTS = {
    "kacem4x5": (36.97, 31.81, 12.02, 11.90),
    "kacem8x8": (60.66, 48.59, 23.34, 18.29),
    "kacem10x7": (72.80, 62.57, 18.94, 14.71),
    "kacem10x10": (51.54, 41.55, 10.59, 8.58),
}
_NICHES = 1, 5, 10, 20, 25, 50
# Figure 6 states no budget. The paper's text implies at most about 60 generations.
_GENERATIONS = 50


def report(journal: Journal) -> None:
    rows = makespans.published(journal, "alpine")
    makespans.print_table(journal, "`alpine`", rows, lambda _: js.ALPINE(), _RUNS)
    if names := journal.chosen(_VARIANTS):
        measure.print_table(
            "Mean makespan of 200 first individuals, with the paper's in brackets.",
            ["Instance", "PB-ILPIA", "With order search", "Dispatched", "Dispatched, with search"],
            ([name, *_variants(name)] for name in names),
        )
    for name in journal.chosen(["kacem4x5"]):
        measure.print_table(
            f"Mean of {journal.count(_RUNS)} runs on {name}, each of {_GENERATIONS} generations.",
            ["Niches", "Evaluations", "Skipped"],
            ([niches, *_evaluations(journal, name, niches)] for niches in _NICHES),
        )


def _variants(name: str) -> list[str]:
    shop, settings = shops.find(name), itertools.product((0, 1), (0, js.ALPINE.order_swaps))
    cells = []
    for (share, swaps), theirs in zip(settings, _VARIANTS[name], strict=True):
        solver = js.ALPINE(population_size=200, dispatched_share=share, order_swaps=swaps)
        cells.append(f"{js.solve(shop, solver, generations=0).history.mean[0]:.1f} ({theirs:.1f})")
    return cells


def _evaluations(journal: Journal, name: str, niches: int) -> list[str]:
    solver, shop = js.ALPINE(niches=niches), shops.find(name)
    context = Context(as_problem(shop), ("makespan",), "auto")
    runs = [
        _whole_run(solver, context, jax.random.key(seed)) for seed in range(journal.count(_RUNS))
    ]
    return [f"{np.mean([run[count] for run in runs]):,.0f}" for count in sorted(runs[0])]


@jax.jit
def _whole_run(solver: js.ALPINE, context: Context, key: jax.Array) -> dict[str, jax.Array]:
    """The counts of a search that goes on at the optimum, where `solve` would stop."""

    def step(state: State, generation: jax.Array) -> tuple[State, dict[str, jax.Array]]:
        state = solver.step(jax.random.fold_in(key, generation), context, state, generation)
        return state, state.counts

    first = solver.init(jax.random.fold_in(key, 0), context)
    _, counts = jax.lax.scan(step, first, jnp.arange(1, _GENERATIONS + 1))
    return {name: first.counts[name] + row.sum() for name, row in counts.items()}
