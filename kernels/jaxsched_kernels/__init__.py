"""The batched kernels. Imports run one way: `goals`, `functions`, a backend, `runtime`, `model`.

Axis letters: P individuals, N operations, J jobs, M machines, K machines that an operation may use,
C candidate moves, W walkers, O objectives in all, D objectives being minimised.
"""

from jaxsched_instances.cache import name_a_temporary_folder
from jaxsched_instances.released import keep_released_modules

# Before optax imports chex.
name_a_temporary_folder()

keep_released_modules(
    __name__,
    {
        "population": {
            "Population": "model.population:Population",
            "Plans": "model.population:Plans",
            "Scores": "model.objectives:Scores",
            "AllScores": "model.objectives:AllScores",
        },
        "problem": {"Problem": "model.released:OldProblem"},
        "extras": {"Extras": "model.released:OldTables"},
        "model.constraints": {"ConstraintTables": "model.released:OldTables"},
        "model.workshop": {"WorkshopTables": "model.released:OldWorkshop"},
        "goals.given": "model.user_objectives",
        "goals.functions": "xla.user_objectives",
        "neighborhoods.moves": "model.population",
        "neighborhoods.neighbors": "functions.neighbors",
        "scenarios.durations": "functions.scenarios",
    },
)
