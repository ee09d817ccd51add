"""The objectives by name, which of them a shop has, and their units."""

from jaxsched_instances.errors import InputError
from jaxsched_instances.instance import Instance
from jaxsched_instances.validation import one_of

# These three follow from a schedule alone.
PLAIN_OBJECTIVES = "makespan", "total_workload", "max_workload"
OBJECTIVES = (
    *PLAIN_OBJECTIVES,
    "weighted_tardiness",
    "tardy_jobs",
    "total_flow_time",
    "total_setup",
)
_NEEDS = {"weighted_tardiness": "due dates", "tardy_jobs": "due dates", "total_setup": "setups"}


def objectives_of(shop: Instance) -> tuple[str, ...]:
    """Those that are worth reporting unasked."""
    if not (kinds := shop.constraints.kinds):
        return PLAIN_OBJECTIVES
    return tuple(name for name in OBJECTIVES if _NEEDS.get(name) in (None, *kinds))


def named_objectives(objectives: object) -> tuple[str, ...]:
    """One name, a list of them, or None for none."""
    if objectives is None:
        return ()
    names = objectives if isinstance(objectives, list | tuple) else [objectives]
    if not names:
        raise InputError(f"objectives is empty; choose from {', '.join(OBJECTIVES)}")
    return tuple(dict.fromkeys(one_of("objective", name, OBJECTIVES) for name in names))


def check_worthwhile(shop: Instance, objective: str) -> None:
    """Every schedule would be optimal, and the user has most likely left out a file."""
    if _NEEDS.get(objective) not in (None, *shop.constraints.kinds):
        raise InputError(f"{objective} needs {_NEEDS[objective]}, and the shop has none")


def decimals_of(shop: Instance, objective: str) -> int:
    """One unit of the objective is `10**-decimals` of what the user sees."""
    if objective == "tardy_jobs":
        return 0
    return shop.decimals + shop.constraints.weight_decimals * (objective == "weighted_tardiness")
