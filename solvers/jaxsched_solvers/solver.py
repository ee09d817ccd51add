"""What the driver needs of an algorithm."""

import abc
import dataclasses
from typing import ClassVar, Self

import jax
import jax.numpy as jnp
from jax import lax

from jaxsched_instances.instance import Instance
from jaxsched_instances.objectives import PLAIN_OBJECTIVES
from jaxsched_kernels.backends import Backend
from jaxsched_kernels.evaluation import evaluate
from jaxsched_kernels.neighborhoods.timeline import in_order_of_start
from jaxsched_kernels.population import Population, Scores, joined, put
from jaxsched_kernels.problem import Problem
from jaxsched_kernels.pytrees import pytree
from jaxsched_solvers.archive import Archive
from jaxsched_solvers.budget import ANYWHERE, Resources
from jaxsched_solvers.parameters import Parameters


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Context:
    """What stays the same during a search. `initial` holds the user's schedules, if any."""

    problem: Problem
    objectives: tuple[str, ...] = dataclasses.field(metadata={"static": True})
    backend: Backend = dataclasses.field(metadata={"static": True})
    initial: Population | None = None

    @property
    def anneals(self) -> bool:
        """Whether the constraints or the objectives are beyond the tabu search."""
        return self.problem.extras is not None

    @property
    def steps_name(self) -> str:
        """What the default solvers call their steps in `Result.counts`."""
        return "annealing_steps" if self.anneals else "tabu_steps"

    def decoder(self, builder: str) -> str:
        """With setups, filling a gap can delay what follows. Only `semi_active` loses nothing."""
        extras = self.problem.extras
        return "semi_active" if extras is not None and extras.has_setups else builder

    def ordered(self, population: Population, builder: str) -> Population:
        """Chromosomes whose semi-active schedules are the ones that these stand for."""
        return in_order_of_start(self.problem, population, self.backend, self.decoder(builder))

    def seeded(self, population: Population) -> Population:
        """A first population with the user's schedules in its last rows.

        They are made active and put in order of start, so that no builder makes them worse.
        """
        if self.initial is None:
            return population
        given = self.ordered(self.initial, "insertion")
        return joined(population[: -len(given)], given)

    def cost(self, population: Population, builder: str) -> jax.Array:
        """The first objective of each individual, int32 [P]."""
        return self.points(population, builder)[:, 0]

    def points(self, population: Population, builder: str) -> jax.Array:
        """The objectives of each individual, int32 [P, D]."""
        scores = evaluate(self.problem, population, self.decoder(builder), self.backend)
        return self.points_of(scores)

    def points_of(self, scores: Scores) -> jax.Array:
        return jnp.stack([getattr(scores, name) for name in self.objectives], axis=-1)


@pytree
class State:
    """A search between two generations. A solver may extend it.

    Attributes:
        population: [P, N].
        cost: int32 [P] the first objective.
        best: the answer so far.
        counts: int32 [] each: the work of the last generation, which the driver adds up.
    """

    population: Population
    cost: jax.Array
    best: Archive
    counts: dict[str, jax.Array]


def counted(**counts: jax.Array | int) -> dict[str, jax.Array]:
    return {name: jnp.asarray(count, jnp.int32) for name, count in counts.items()}


class Solver(Parameters, abc.ABC):
    """An algorithm with its parameters. Subclasses are frozen dataclasses, and pytrees.

    Attributes:
        name: what `solve` and the command line call it.
        purpose: a line on when to use it.
        builder: what decodes its chromosomes.
        default_generations: its budget when none is given.
        default_objectives: what it minimises when nothing is named.
        possible_objectives: what it can minimise.
        plain_objectives: those for which a shop without delays needs no extras.
        respects_delays: whether it can take release dates, setups and downtime.
        prefers_host: whether the backend "auto" means the CPU even beside an accelerator.
        migration_interval: the usual generations between two migrations.
        batches: whether a run gives the same result beside others in one program.
    """

    name: ClassVar[str]
    purpose: ClassVar[str]
    builder: ClassVar[str]
    default_generations: ClassVar[int]
    default_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    possible_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    plain_objectives: ClassVar[tuple[str, ...]] = PLAIN_OBJECTIVES
    respects_delays: ClassVar[bool] = False
    prefers_host: ClassVar[bool] = False
    migration_interval: ClassVar[int] = 10
    batches: ClassVar[bool] = True

    population_size: int

    @property
    def keeps_front(self) -> bool:
        """Whether it can minimise several objectives at once."""
        return len(self.default_objectives) > 1

    @property
    def bytes_per_gene(self) -> int:
        """Parents and children, each with two int32 strings, and as much again while breeding."""
        return 24

    def fitted(self, shop: Instance, resources: Resources = ANYWHERE) -> Self:
        """With the parameters filled in that depend on the shop or on the resources."""
        return self

    def generations_for(self, shop: Instance) -> int:
        return self.default_generations

    @abc.abstractmethod
    def init(self, key: jax.Array, context: Context) -> State:
        """The first population, evaluated."""

    @abc.abstractmethod
    def step(self, key: jax.Array, context: Context, state: State, generation: jax.Array) -> State:
        """The next generation, evaluated. `generation` is its number, from 1: int32 []."""

    def emigrants(self, state: State, count: int, turn: jax.Array) -> tuple[Population, jax.Array]:
        """Copies for the next island, and their points [count, D]. `turn` numbers the migration."""
        rows = lax.top_k(-state.cost, count)[1]
        return state.population[rows], state.cost[rows, None]

    def welcomed(
        self, context: Context, state: State, migrants: Population, points: jax.Array
    ) -> State:
        """The state with `migrants` in place of its worst individuals."""
        rows = lax.top_k(state.cost, len(points))[1]
        population, cost = put((state.population, state.cost), rows, (migrants, points[:, 0]))
        return dataclasses.replace(state, population=population, cost=cost)
