"""Pure array functions. JAX defines each one, and `cpu` holds Numba twins of the sequential ones.

Axis letters: P individuals, N operations, J jobs, M machines, K machines that an operation may use,
C candidate moves, W walkers, O objectives in all, D objectives being minimised.
"""

from jaxsched_instances.cache import name_a_temporary_folder
from jaxsched_instances.released_modules import keep_released_module

# Before optax imports chex.
name_a_temporary_folder()

keep_released_module(
    "jaxsched_kernels.population",
    Population="jaxsched_kernels.model.population:Population",
    Plans="jaxsched_kernels.model.population:Plans",
    Scores="jaxsched_kernels.model.objectives:Scores",
    AllScores="jaxsched_kernels.model.released:OldAllScores",
)
keep_released_module(
    "jaxsched_kernels.problem", Problem="jaxsched_kernels.model.released:OldProblem"
)
keep_released_module("jaxsched_kernels.extras", Extras="jaxsched_kernels.model.released:OldTables")
keep_released_module(
    "jaxsched_kernels.model.constraints",
    ConstraintTables="jaxsched_kernels.model.released:OldTables",
)
keep_released_module(
    "jaxsched_kernels.model.workshop", WorkshopTables="jaxsched_kernels.model.released:OldWorkshop"
)
