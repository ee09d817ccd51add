"""What the driver needs of an algorithm."""

import abc
import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, NamedTuple, Self

from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.objectives import BASIC_OBJECTIVES, OBJECTIVES
from jaxsched_kernels.goals.base import Goal
from jaxsched_kernels.goals.parsing import Goals
from jaxsched_kernels.model.arrays import Array
from jaxsched_kernels.model.population import Population, put
from jaxsched_kernels.runtime.resources import Backend
from jaxsched_solvers.base.context import Context, ranks_of
from jaxsched_solvers.base.parameters import Parameters
from jaxsched_solvers.base.search_state import SearchState
from jaxsched_solvers.base.state import State


class Resources(NamedTuple):
    """What a solver may size itself to.

    Attributes:
        seconds: The time limit.
        cores: How many its CPU kernels may use. None if Numba is turned off.
        goals: What it is to minimise.
        backend: Where its evaluations and its tabu search run.
        has_accelerator: Whether that is on a GPU or a TPU.
        resident_walkers: How many tabu walks a GPU makes at one time in Warp, if they run there.
    """

    seconds: float | None = None
    cores: int | None = 1
    goals: tuple[Goal, ...] = ()
    backend: Backend = "cpu"
    has_accelerator: bool = False
    resident_walkers: int | None = None


UNKNOWN_RESOURCES = Resources()
# From a solver, its generations so far and their seconds, to the solver that should go on.
Pacing = Callable[[Any, int, float], Any]


class Solver(Parameters, abc.ABC):
    """The base class of the solvers: an algorithm with its parameters, as a frozen dataclass.

    For a solver of your own, subclass it with a field `population_size`, and write `init` and
    `step` in JAX. A field that is annotated as `float` is traced, so a new value compiles nothing;
    all others are constants. Those methods and these attributes are public, and the rest is not.

    Attributes:
        name: What results call it. The default is the class's name.
        builder: The schedule builder that decodes its chromosomes; "insertion" by default. With
            setups, an `Objective` or scenarios, it is always "semi_active".
        default_generations: Its budget when no limit is given.
        default_objectives: What it minimises when nothing is named.
        keeps_front: Whether it takes several objectives at once. By default it does if
            `default_objectives` has several.
        migration_interval: The usual number of generations between two migrations of islands.
    """

    name: ClassVar[str]
    builder: ClassVar[str] = "insertion"
    default_generations: ClassVar[int] = 100
    default_objectives: ClassVar[tuple[str, ...]] = ("makespan",)
    migration_interval: ClassVar[int] = 10

    # A sentence on when to use it.
    purpose: ClassVar[str]
    # What it can minimise. With the whole table, it takes every other goal too.
    possible_objectives: ClassVar[tuple[str, ...]] = tuple(OBJECTIVES)
    # Those for which it can use the kernels that know no constraints.
    fast_path_objectives: ClassVar[tuple[str, ...]] = BASIC_OBJECTIVES
    # Whether it takes release dates, setups and downtime.
    supports_time_constraints: ClassVar[bool] = True
    # Whether the backend "auto" means the CPU beside an accelerator, but for many tabu walks.
    prefers_host: ClassVar[bool] = False
    # Whether a run gives the same result beside others in one program.
    batches: ClassVar[bool] = True
    # Whether it ends at the best bound that can be found. The others end at the simple bound only,
    # so that their seeded runs stay as they are.
    stops_at_best_bound: ClassVar[bool] = False

    population_size: int

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.name = getattr(cls, "name", cls.__name__)

    @classmethod
    def can_minimize(cls, given: Goals) -> bool:
        """Says whether it takes each of these goals."""
        if given.tie_breakers or not all(goal.is_in_table for goal in given.goals):
            return len(cls.possible_objectives) == len(OBJECTIVES)
        return all(goal.name in cls.possible_objectives for goal in given.goals)

    @property
    def keeps_front(self) -> bool:
        """Whether it can minimise several objectives at once."""
        return len(self.default_objectives) > 1

    @property
    def bytes_per_gene(self) -> int:
        """The memory for each operation of each individual: parents, children and their copies."""
        return 24

    def resolve_defaults(self, shop: Instance, resources: Resources = UNKNOWN_RESOURCES) -> Self:
        """Fills in the parameters that depend on the shop or on the resources."""
        return self

    def tabu_walkers(self, shop: Instance, resources: Resources) -> int:
        """Returns how many tabu walks it makes at one time; 0 if those are not its main work."""
        return 0

    def pacing(self, shop: Instance, resources: Resources) -> Pacing:
        """Returns what fits the parameters that are None here to the pace of a timed search.

        It may change only traced parameters, and only so that all generations until then would
        have been the same. So the search still repeats from its last parameters.
        """
        return lambda solver, generations, seconds: solver

    def generations_at_same_pace(self, done: int) -> int | None:
        """Returns how many generations after `done` cost about as much as that one. None: all."""
        return None

    def expects_no_gain(self, generation: Array) -> Array:
        """Says whether this generation only prepares later ones, and so is no sign of a stall."""
        return False

    def needs_constraint_tables(self, shop: Instance, goals: Sequence[Goal]) -> bool:
        """Says whether the constraints or the goals rule out the fast path."""
        parts = {part for goal in goals for part in goal.parts}
        is_annealed = any(goal.weights and not goal.is_in_table for goal in goals)
        return bool(shop.constraints.delays or is_annealed or parts - {*self.fast_path_objectives})

    def generations_for(self, shop: Instance) -> int:
        """Returns how many generations it runs on this shop when no limit is given."""
        return self.default_generations

    @abc.abstractmethod
    def init(self, key: Array, context: Context) -> State:
        """Creates and scores the first population. It is traced once, and must be pure.

        Args:
            key: A JAX random key.
            context: The shop and the objectives.

        Returns:
            `context.first_state(population)`.
        """

    @abc.abstractmethod
    def step(self, key: Array, context: Context, state: State, generation: Array) -> State:
        """Creates and scores the next generation. It is traced once, and must be pure.

        Args:
            key: A JAX random key, which differs for each generation and island.
            context: The shop and the objectives.
            state: The `SearchState` after the last generation.
            generation: int32 []. Its number, from 1.

        Returns:
            `state.advance(population, points)`.
        """

    def select_migrants(self, state: State, count: int, turn: Array) -> tuple[Population, Array]:
        """Picks copies for the next island, with their points. `turn` numbers the migration."""
        if state.best.points.shape[1] > 1:
            return state.best.spread(count, turn)
        rows = _highest(-state.cost, count)
        return state.population[rows], state.cost[rows, None]

    def receive_migrants(
        self, context: Context, state: State, migrants: Population, points: Array
    ) -> State:
        """Puts `migrants` in place of the worst individuals."""
        if isinstance(state, SearchState):
            rows = _highest(ranks_of(state.points, context.backend), len(points))
            population, points = put((state.population, state.points), rows, (migrants, points))
            return dataclasses.replace(
                state, population=population, cost=points[:, 0], points=points
            )
        rows = _highest(state.cost, len(points))
        population, cost = put((state.population, state.cost), rows, (migrants, points[:, 0]))
        return dataclasses.replace(state, population=population, cost=cost)


def _highest(values: Array, count: int) -> Array:
    # Only islands migrate, and they run on JAX.
    from jax import lax

    return lax.top_k(values, count)[1]
