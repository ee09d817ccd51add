"""What users may pass as `objectives`, besides names."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.names import printable
from jaxsched_instances.model.objectives import OBJECTIVES
from jaxsched_instances.validation import one_of, real_number
from jaxsched_kernels.model.arrays import JaxArray
from jaxsched_kernels.model.objectives import OwnScores
from jaxsched_kernels.model.population import Plans


@dataclasses.dataclass(frozen=True, eq=False)
class Objective:
    """An objective of your own, to minimise. It goes wherever an objective's name does.

    Attributes:
        name: What results and `Scores` call it.
        function: Maps `Plans`, [P, N] each and in ticks, to integers or floats [P], in JAX. Each
            value must depend on its own row alone. They are held in 32 bits, and NaN is the worst.

    Example:
        >>> import jaxsched as js
        >>> mean_start = js.Objective("mean_start", lambda plans: plans.start.mean(axis=1))
        >>> js.solve(js.load("example2x5"), "ega", objectives=mean_start).objectives
        ('mean_start',)
    """

    name: str
    function: Callable[[Plans], JaxArray]

    def __post_init__(self) -> None:
        name = self.name
        if not isinstance(name, str) or not name.strip() or printable(name) != name:
            raise InputError(f"an objective's name must be a line of text, not {name!r}")
        if name in (*OBJECTIVES, *dir(OwnScores), "more"):
            raise InputError(f"the name {name!r} is taken; call your objective 'my_{name}'")
        if not callable(self.function):
            raise InputError(f"{name} needs a function, not {type(self.function).__name__}")


@dataclasses.dataclass(frozen=True, eq=False)
class OverScenarios:
    """The mean or a quantile of an objective, when the durations are uncertain.

    A plan fixes each machine's operations and their order. In each scenario, an operation then
    starts as soon as its job and its machine allow. Results call it "mean_makespan", or
    "p90_makespan" for the quantile 0.9.

    Attributes:
        objective: A name, an `Objective`, or a dict of weights for those.
        durations: Integers [S, N, K], in ticks, as `sample_durations` gives.
        quantile: None for the mean; or the share of the scenarios, above 0 and up to 1, in which
            the objective is at most the value.

    Example:
        >>> import jax, jaxsched as js
        >>> shop = js.load("example2x5").with_decimals(2)
        >>> durations = js.sample_durations(jax.random.key(0), shop, 64, spread=0.2)
        >>> risk = js.OverScenarios("makespan", durations, quantile=0.9)
        >>> js.solve(shop, "ega", objectives=risk).objectives
        ('p90_makespan',)
    """

    objective: "str | Objective | Mapping[Any, float]"
    durations: JaxArray = dataclasses.field(repr=False)
    quantile: float | None = None

    def __post_init__(self) -> None:
        if self.quantile is not None and real_number("quantile", self.quantile, 0, 1) == 0:
            raise InputError("quantile must be above 0")


@dataclasses.dataclass(frozen=True, eq=False)
class Lexicographic:
    """Objectives in order of importance: a later one only breaks ties among the earlier ones.

    The search minimises them in turn, and shares its time and its generations among them.

    Attributes:
        objectives: Two or more, each as for `solve`.

    Example:
        >>> import jaxsched as js
        >>> order = js.Lexicographic(["makespan", "max_workload"])
        >>> schedule = js.solve(js.load("example2x5"), objectives=order).schedule
        >>> schedule.makespan, schedule.max_workload
        (12, 8)
    """

    objectives: "Sequence[OneObjective]"

    def __post_init__(self) -> None:
        if not isinstance(self.objectives, list | tuple) or len(self.objectives) < 2:
            raise InputError(
                f"Lexicographic takes a list of two or more objectives, not {self.objectives!r}"
            )
        object.__setattr__(self, "objectives", tuple(self.objectives))


OneObjective: TypeAlias = str | Objective | OverScenarios | Mapping[Any, float]
Objectives: TypeAlias = OneObjective | Sequence[OneObjective] | Lexicographic
Scored: TypeAlias = str | Objective | Sequence[str | Objective]


def names_and_own(objectives: object) -> tuple[tuple[str, ...], tuple[Objective, ...]]:
    """Returns the names of what `Scores` are to hold, and which of those are the user's own."""
    given = as_list(objectives)
    if any(isinstance(part, Mapping | OverScenarios | Lexicographic) for part in given):
        raise InputError(
            "scores hold single objectives, so pass names and Objectives here; sums, orders and "
            "OverScenarios are for solve"
        )
    own = tuple(dict.fromkeys(part for part in given if isinstance(part, Objective)))
    refuse_namesakes([part.name for part in own])
    names = (part.name if isinstance(part, Objective) else known_name(part) for part in given)
    return tuple(dict.fromkeys(names)), own


def as_list(objectives: object) -> list[Any]:
    """Returns one objective, a list of them or None as a list."""
    if objectives is None:
        return []
    given = [*objectives] if isinstance(objectives, list | tuple) else [objectives]
    if not given:
        raise InputError(f"objectives is empty; choose from {', '.join(OBJECTIVES)}")
    return given


def known_name(name: object) -> str:
    """Returns the name of an objective in the table, or raises `InputError`."""
    if callable(name):
        raise InputError('give your function a name: Objective("energy", function)')
    return one_of("objective", name, OBJECTIVES)


def refuse_namesakes(names: Sequence[str]) -> None:
    """Raises `InputError` if two objectives have one name."""
    if repeated := [name for at, name in enumerate(names) if name in names[:at]]:
        raise InputError(f"two different objectives are both called {repeated[0]!r}")
