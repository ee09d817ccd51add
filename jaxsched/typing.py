"""The names of the unions and protocols in public signatures, for your own annotations.

Attributes:
    Callback: A function that gets a `Progress`, and may return True to stop the search.
    Children: The first and the second children of a crossover, int32 [P, N] each.
    Devices: None, "all", a number for each process, or a list from `jax.devices()`.
    Initial: A warm start: a `Schedule`, a list of those, or a `Population`.
    Objectives: What to minimise: one `OneObjective`, a list of those, or a `Lexicographic`.
    OneObjective: A name, an `Objective`, an `OverScenarios`, or a dict of weights for those.
    OldPlan: A `Result`, a `Schedule` or a result file.
    PathLike: A path, as a string or an object.
    Points: A [P, D] array of objectives, or `Scores`.
    Rate: A probability, as a float or a traced scalar.
    Readable: A path, or an open file. `read` takes a pandas DataFrame too.
    Scored: What to score: a name, an `Objective`, or a list of those.
    Shop: An `Instance`, or the `Problem` that it becomes inside `jit`.
    Step: One operation: `{machine: duration}` or `(machine, duration)`.
    Timetable: Anything with the arrays `start`, `end` and `machine`, [N] each.
"""

from jaxsched.checker import Timetable
from jaxsched.planning.old_plans import OldPlan
from jaxsched.search_options import Initial
from jaxsched_instances.io.files import PathLike, Readable
from jaxsched_instances.model.steps import Step
from jaxsched_kernels.functions.operators.crossover import Children
from jaxsched_kernels.functions.pareto import Points
from jaxsched_kernels.model.problem import Shop
from jaxsched_kernels.model.user_objectives import Objectives, OneObjective, Scored
from jaxsched_kernels.xla.randomness import Rate
from jaxsched_solvers.driver.placement import Devices
from jaxsched_solvers.driver.progress import Callback

__all__ = [
    "Callback",
    "Children",
    "Devices",
    "Initial",
    "Objectives",
    "OldPlan",
    "OneObjective",
    "PathLike",
    "Points",
    "Rate",
    "Readable",
    "Scored",
    "Shop",
    "Step",
    "Timetable",
]
