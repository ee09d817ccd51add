"""The best known value of any benchmark, for reports."""

from jaxsched_instances.benchmarks.catalogue import record_of
from jaxsched_instances.benchmarks.variants import BestKnown, best_of_variant
from jaxsched_instances.model.instance import Instance


def best_with_source(shop: Instance, objective: str = "makespan") -> BestKnown | None:
    """Returns this objective's best known value and who found it, if the shop is a benchmark."""
    if objective == "makespan" and (record := record_of(shop)):
        return BestKnown(record.best_known, record.bounds_source)
    return best_of_variant(shop, objective)


def best_known(shop: Instance, objective: str = "makespan") -> int | None:
    """Returns that value alone."""
    found = best_with_source(shop, objective)
    return found.value if found else None
