"""These twins as JAX functions, with the arrays and the scratch space that their kernels expect."""

import jax
import jax.numpy as jnp

from jaxsched_instances.objectives import OBJECTIVES
from jaxsched_kernels.annealing.annealers import STRAIN, Annealers, Rules
from jaxsched_kernels.cpu.call import Twin, call_twin
from jaxsched_kernels.cpu.twins import graph_scratch, shop_arrays
from jaxsched_kernels.cpu.workspaces import STRETCH_WORDS, Trial
from jaxsched_kernels.extras import Extras
from jaxsched_kernels.population import AllScores, Plans, Population, Scores
from jaxsched_kernels.problem import Problem


def build(
    problem: Problem, extras: Extras, population: Population, builder: str, plans: bool
) -> Scores | Plans:
    """The scores or the plans of a population, by `semi_active` or `insertion`."""
    results = 3 * [(problem.num_operations,)] if plans else [(len(OBJECTIVES),)]
    twin = Twin("constrained.builders", "build_constrained", results, graph_scratch(problem))
    shared = [*shop_arrays(problem, plans), *_extra_arrays(extras, builder == "insertion")]
    found = call_twin(twin, shared, [population.sequence, population.choice])
    return Plans(*found) if plans else AllScores(*found[0].T)


def anneal(
    problem: Problem, extras: Extras, annealers: Annealers, rules: Rules[jax.Array], caps: jax.Array
) -> Annealers:
    """The runs after their steps."""
    nodes, (current, best) = problem.num_operations + 1, (annealers.current, annealers.best)
    counters = jnp.stack([annealers.cost, annealers.step, annealers.level], axis=1)
    state = current.sequence, current.choice, best.sequence, best.choice, counters
    trial = Trial(nodes, STRETCH_WORDS * nodes, nodes, nodes, STRAIN + 1, STRAIN + 1)
    shapes, scratch = [field.shape[1:] for field in state], [*graph_scratch(problem), trial]
    twin = Twin("constrained.annealing", "anneal", shapes, scratch, effort=1024)
    rows = *state, annealers.stream, jnp.stack(rules, axis=1), caps
    *genes, counters = call_twin(twin, [*shop_arrays(problem), *_extra_arrays(extras)], rows)
    cost, step, level = counters.T
    return Annealers(
        Population(*genes[:2]), Population(*genes[2:]), cost, step, level, annealers.stream
    )


def _extra_arrays(extras: Extras, inserts: bool = False) -> list[jax.Array]:
    """What `tables.read_tables` reads."""
    return [
        jnp.stack([extras.release, extras.due, extras.weight]),
        extras.family,
        extras.setup,
        extras.uptime.reshape(len(extras.uptime), -1),
        jnp.hstack([extras.tie, jnp.int32(inserts), extras.past, extras.past_workload]),
    ]
