"""A rough model of the tabu search's speed. It sizes a search; only the clock ends one."""

import math

from jaxsched_instances.instance import Instance
from jaxsched_solvers.budget import Resources

# Long enough to hide a generation's other work, and far shorter than a time limit's tolerance.
_GENERATION_SECONDS = 0.03
_MOST_STEPS, _MOST_STEPS_ON_XLA = 2000, 20


def steps_per_second(shop: Instance) -> float:
    """On one core. A step passes over the operations, and over the critical ones' machines."""
    return 1.3e8 / ((shop.num_operations + 100) * math.pow(shop.flexibility, 0.75))


def steps_per_generation(shop: Instance, walkers: int, resources: Resources) -> int:
    """Without a time limit this does not depend on the machine, so neither does the result."""
    seconds, cores = resources
    shares_a_core = max(1, walkers / (8 if seconds is None or cores is None else cores))
    steps = int(_GENERATION_SECONDS * steps_per_second(shop) / shares_a_core)
    most = _MOST_STEPS_ON_XLA if seconds is not None and cores is None else _MOST_STEPS
    return max(1, min(steps, most))
