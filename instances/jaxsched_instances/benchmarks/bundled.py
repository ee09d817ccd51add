"""The shops that `load` knows by name, with no download."""

from collections.abc import Sequence

from jaxsched_instances.benchmarks.generators import taillard_shop
from jaxsched_instances.benchmarks.taillard_seeds import TAILLARD_SEEDS
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.steps import Step

_EXAMPLES: dict[str, Sequence[Sequence[Step]]] = {
    # Fisher and Thompson (1963), from Table 1 of the JSFMA paper.
    "ft06": [
        [(2, 1), (0, 3), (1, 6), (3, 7), (5, 3), (4, 6)],
        [(1, 8), (2, 5), (4, 10), (5, 10), (0, 10), (3, 4)],
        [(2, 5), (3, 4), (5, 8), (0, 9), (1, 1), (4, 7)],
        [(1, 5), (0, 5), (2, 5), (3, 3), (4, 8), (5, 9)],
        [(2, 9), (1, 3), (4, 5), (5, 4), (0, 3), (3, 1)],
        [(1, 3), (3, 3), (5, 9), (0, 10), (4, 4), (2, 1)],
    ],
    # Table 1 of Zhang, Gao and Shi's paper on the effective genetic algorithm.
    "example2x5": [
        [{0: 2, 1: 6, 2: 5, 3: 3, 4: 4}, {1: 8, 3: 4}],
        [{0: 3, 2: 6, 4: 5}, {0: 4, 1: 6, 2: 5}, {1: 7, 2: 11, 3: 5, 4: 8}],
    ],
}


def is_bundled(name: str) -> bool:
    return name.lower() in _EXAMPLES or name.lower() in TAILLARD_SEEDS


def bundled_shop(name: str) -> Instance:
    if name in _EXAMPLES:
        return Instance.from_jobs(_EXAMPLES[name], name=name)
    return taillard_shop(*TAILLARD_SEEDS[name], name=name)
