"""Tables 1 to 5 and Figure 6 of ALPINE's paper."""

import functools
import itertools

import jax
import jax.numpy as jnp
import numpy as np

import jaxsched as js
from bench import measure, shops
from bench.papers import makespans
from bench.papers.journal import Journal
from jaxsched_solvers.base.state import State

_RUNS = 20
# Table 1's mean makespans: random and then dispatched machines, each without and with the search.
_VARIANTS = {
    "kacem4x5": (36.97, 31.81, 12.02, 11.90),
    "kacem8x8": (60.66, 48.59, 23.34, 18.29),
    "kacem10x7": (72.80, 62.57, 18.94, 14.71),
    "kacem10x10": (51.54, 41.55, 10.59, 8.58),
}
# Table 2's gains of the order search, on random and on dispatched machines.
_GAINS = {
    "kacem4x5": (0.154, 0.009),
    "kacem8x8": (0.190, 0.202),
    "kacem10x7": (0.155, 0.207),
    "kacem10x10": (0.184, 0.183),
}
# Table 3's best makespans among dispatched machines.
_BEST_DISPATCHED = {"kacem4x5": 11, "kacem8x8": 14, "kacem10x7": 11, "kacem10x10": 8}
# Table 4: the optimum, the mean makespan, the share of runs at the optimum, their generations.
_SUCCESSES = {"kacem8x8": (14, 14.0, 1.0, 0.10), "kacem10x7": (11, 11.3, 0.7, 6.71)}
_NICHES = 1, 5, 10, 20, 25, 50
# The paper's usual budget is the last. Its words on Figure 6 imply at most about 60 generations.
_BUDGETS = 50, js.ALPINE.default_generations


def report(journal: Journal) -> None:
    rows = makespans.published(journal, "alpine")
    makespans.print_table(journal, "`alpine`", rows, lambda _: js.ALPINE(), _RUNS)
    if names := journal.chosen(_VARIANTS):
        measure.print_table(
            "Table 1: the mean makespan of 200 first individuals, with the paper's in brackets.",
            ["Instance", "PB-ILPIA", "With order search", "Dispatched", "Dispatched, with search"],
            ([name, *_variants(name)] for name in names),
        )
        measure.print_table(
            "Tables 2 and 3: the order search's gain, and the best of the dispatched individuals.",
            ["Instance", "Gain, random machines", "Gain, dispatched", "Best"],
            ([name, *_gains(name)] for name in names),
        )
    if names := journal.chosen(_SUCCESSES):
        measure.print_table(
            f"Table 4: {journal.count(_RUNS)} runs, with the paper's figures in brackets.",
            ["Instance", "Replaces", "Best", "Mean", "Runs at the optimum", "Their generations"],
            (
                [name, reading, *_successes(name, reading, journal.count(_RUNS))]
                for name in names
                for reading in ("children", "parents")
            ),
        )
    for name in journal.chosen(["kacem4x5"]):
        counts = "evaluations", "skipped"
        measure.print_table(
            f"Figure 6: the mean of {journal.count(_RUNS)} runs on {name}.",
            [
                "Niches",
                *(f"{budget} generations: {count}" for budget in _BUDGETS for count in counts),
                f"{_BUDGETS[-1]}, replacing parents: evaluations",
            ],
            (
                [
                    niches,
                    *_evaluations(journal, name, js.ALPINE(niches=niches)),
                    _evaluations(journal, name, js.ALPINE(niches=niches, replaces="parents"))[-2],
                ]
                for niches in _NICHES
            ),
        )


@functools.cache
def _first_populations(name: str) -> list[js.History]:
    """Returns the four variants of Table 1, in its order."""
    settings = itertools.product((0, 1), (0, js.ALPINE.order_swaps))
    solvers = (
        js.ALPINE(population_size=200, dispatched_share=share, order_swaps=swaps)
        for share, swaps in settings
    )
    return [js.solve(shops.find(name), solver, generations=0).history for solver in solvers]


def _variants(name: str) -> list[str]:
    pairs = zip(_first_populations(name), _VARIANTS[name], strict=True)
    return [f"{ours.mean[0]:.1f} ({theirs:.1f})" for ours, theirs in pairs]


def _gains(name: str) -> list[str]:
    histories = _first_populations(name)
    without, searched = np.reshape([one.mean[0] for one in histories], (2, 2)).T
    pairs = zip(1 - searched / without, _GAINS[name], strict=True)
    best = f"{histories[-1].best[0]} ({_BEST_DISPATCHED[name]})"
    return [*(f"{ours:.3f} ({theirs:.3f})" for ours, theirs in pairs), best]


def _successes(name: str, reading: str, runs: int) -> list[str]:
    optimum, mean, share, generations = _SUCCESSES[name]
    results = [*js.solve_runs(shops.find(name), js.ALPINE(replaces=reading), seeds=range(runs))]
    found = np.array([result.schedule.makespan for result in results])
    reached = [one.history.best.argmin() for one in results if one.schedule.makespan == optimum]
    return [
        f"{found.min()} ({optimum})",
        f"{found.mean():.1f} ({mean:.1f})",
        f"{len(reached) / runs:.0%} ({share:.0%})",
        f"{np.mean(reached or np.nan):.2f} ({generations:.2f})",
    ]


def _evaluations(journal: Journal, name: str, solver: js.ALPINE) -> list[str]:
    """Returns the evaluations that were made, and those that were skipped, for each budget."""
    context = js.Context.of(shops.find(name))
    runs = [
        _whole_run(solver, context, jax.random.key(seed)) for seed in range(journal.count(_RUNS))
    ]
    return [
        f"{np.mean([run[count][budget - 1] for run in runs]):,.0f}"
        for budget in _BUDGETS
        for count in sorted(runs[0])
    ]


@jax.jit
def _whole_run(solver: js.ALPINE, context: js.Context, key: jax.Array) -> dict[str, jax.Array]:
    """The running counts of a search that goes on at the optimum, where `solve` would stop."""

    def step(state: State, generation: jax.Array) -> tuple[State, dict[str, jax.Array]]:
        state = solver.step(jax.random.fold_in(key, generation), context, state, generation)
        return state, state.counts

    first = solver.init(jax.random.fold_in(key, 0), context)
    _, counts = jax.lax.scan(step, first, jnp.arange(1, _BUDGETS[-1] + 1))
    return {name: first.counts[name] + row.cumsum() for name, row in counts.items()}
