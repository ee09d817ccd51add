"""How to call the Warp kernels."""

from typing import Any

import jax

from jaxsched_kernels.gpu.kernels import BUILDERS, build_kernel, moves_kernel, proposal_kernel
from jaxsched_kernels.gpu.launch import Launch, launch
from jaxsched_kernels.gpu.model import OWN
from jaxsched_kernels.model.objectives import Scores
from jaxsched_kernels.model.population import Plans, Population
from jaxsched_kernels.model.problem import Problem


def build(problem: Problem, population: Population, builder: str, plans: bool) -> Scores | Plans:
    """Returns the basic scores or the plans of a population, and ignores any constraints."""
    results = [(), (), (), *3 * [(problem.num_operations if plans else 0,)]]
    what = Launch(build_kernel(builder), results, BUILDERS[builder][1], transposes=True)
    found = launch(what, problem, [population.sequence, population.choice])
    return Plans(*found[3:]) if plans else Scores(*found[:3])


def score_reassignments(
    problem: Problem, origin: Population, operation: jax.Array, choice: jax.Array, builder: str
) -> Scores:
    """Returns the scores, [P, C] each, with `operation` given `choice`. For -1 they are invalid."""
    columns = operation.shape[1]
    what = Launch(moves_kernel(builder), 3 * [(columns,)], BUILDERS[builder][1], columns)
    return Scores(*launch(what, problem, [origin.sequence, origin.choice, operation, choice]))


def propose_reassignments(problem: Problem, population: Population, columns: int) -> list[Any]:
    """Returns the fields of `Moves`, then which are valid. N columns are "dls", N K "reassign"."""
    what = Launch(proposal_kernel(), 6 * [(columns,)], state_rows=(OWN, 0, 1))
    return launch(what, problem, [population.sequence, population.choice])
