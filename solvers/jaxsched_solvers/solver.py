"""What the driver needs of an algorithm."""

import abc
import dataclasses
from typing import Any, ClassVar, Self

import jax
import jax.numpy as jnp

from jaxsched_kernels.backends import Backend
from jaxsched_kernels.evaluation import evaluate
from jaxsched_kernels.population import Population
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.pytrees import pytree


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Context:
    """What stays the same during a search."""

    problem: Problem
    objective: str = dataclasses.field(metadata={"static": True})
    backend: Backend = dataclasses.field(metadata={"static": True})

    def cost(self, population: Population, builder: str) -> jax.Array:
        """The objective of each individual, int32 [P]."""
        scores = evaluate(self.problem, population, builder, self.backend)
        cost: jax.Array = getattr(scores, self.objective)
        return cost


@pytree
class Best:
    """The best individual seen so far, whether or not it is still in the population.

    Attributes:
        individual: a population of one.
        cost: int32 [].
    """

    individual: Population
    cost: jax.Array

    @classmethod
    def of(cls, population: Population, cost: jax.Array) -> Self:
        index = jnp.argmin(cost)
        return cls(individual=population[index][None], cost=cost[index])

    def improved_by(self, population: Population, cost: jax.Array) -> Self:
        rival = self.of(population, cost)
        best: Self = jax.tree.map(
            lambda new, old: jnp.where(rival.cost < self.cost, new, old), rival, self
        )
        return best


@pytree
class State:
    """A search between two generations. A solver may extend it.

    Attributes:
        population: [P, N].
        cost: int32 [P].
        best: the answer so far.
    """

    population: Population
    cost: jax.Array
    best: Best


def static(default: Any) -> Any:
    """A parameter that sets a shape. Changing any other parameter compiles nothing."""
    return dataclasses.field(default=default, metadata={"static": True})


class Solver(abc.ABC):
    """An algorithm with its parameters. Subclasses are frozen dataclasses, and pytrees."""

    name: ClassVar[str]
    builder: ClassVar[str]
    default_generations: ClassVar[int]

    population_size: int

    @abc.abstractmethod
    def init(self, key: jax.Array, context: Context) -> State:
        """The first population, evaluated."""

    @abc.abstractmethod
    def step(self, key: jax.Array, context: Context, state: State) -> State:
        """The next generation, evaluated."""


def as_pytree(solver: type[Solver]) -> None:
    """Lets a solver's rates be traced. Its checks run once, when a user builds it."""
    fields = dataclasses.fields(solver)  # type: ignore[arg-type]
    fixed = [field.name for field in fields if field.metadata.get("static")]
    traced = [field.name for field in fields if field.name not in fixed]

    def flatten(instance: Solver) -> tuple[Any, Any]:
        values = vars(instance)
        return [values[name] for name in traced], tuple(values[name] for name in fixed)

    def unflatten(sizes: Any, rates: Any) -> Solver:
        instance = object.__new__(solver)
        vars(instance).update(zip([*fixed, *traced], [*sizes, *rates], strict=True))
        return instance

    jax.tree_util.register_pytree_node(solver, flatten, unflatten)
