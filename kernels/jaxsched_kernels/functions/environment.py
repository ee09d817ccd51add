"""Dispatching as an environment for reinforcement learning, in Jumanji's conventions."""

import dataclasses
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.ticks import MAX_TICKS
from jaxsched_instances.validation import one_of
from jaxsched_kernels.model.arrays import as_int32
from jaxsched_kernels.model.population import NONE, Population, take_rows, where
from jaxsched_kernels.model.problem import Problem, Shop, as_problem, refuse_demands
from jaxsched_kernels.model.pytrees import pytree
from jaxsched_kernels.runtime.backends import usual_promotion
from jaxsched_kernels.xla.dispatching import (
    Floor,
    Observation,
    Outlook,
    empty_floor,
    observe,
    outlook_of,
    place,
    starts_before_any_ends,
    starts_soonest,
)

FIRST, MID, LAST = range(3)
_MASKS: dict[str, Callable[[Observation], jax.Array]] = {
    "active": starts_before_any_ends,
    "non_delay": starts_soonest,
    "semi_active": lambda seen: seen.action_mask,
}


@pytree
class TimeStep:
    """What the environment tells an agent.

    Attributes:
        step_type: int8 []. 0 for an episode's first, 2 for its last, and else 1.
        reward: float32 []. Minus the ticks by which the makespan has grown.
        discount: float32 []. 0 in the last step, and else 1.
        observation: [J K] each. Candidate `j * K + c` is job j's next operation, with the choice c.
        extras: Nothing.
    """

    step_type: jax.Array
    reward: jax.Array
    discount: jax.Array
    observation: Observation
    extras: dict[str, jax.Array]

    def first(self) -> jax.Array:
        """Says whether it is an episode's first."""
        return self.step_type == FIRST

    def mid(self) -> jax.Array:
        """Says whether it is neither the first nor the last."""
        return self.step_type == MID

    def last(self) -> jax.Array:
        """Says whether the episode is over."""
        return self.step_type == LAST


@pytree
class Episode:
    """The state of the environment.

    Attributes:
        key: What is left of the key of `reset`, for a wrapper that resets.
        shop: This episode's.
        population: int32 [N] each. One chromosome, which is valid once all operations are placed.
            The builder "semi_active" then gives the episode's schedule.
        makespan: int32 []. That of the operations placed so far.
        step_count: int32 []. How many those are.
        is_over: bool []. Whether the episode has ended.
        floor: Not public: the clocks of the jobs and the machines.
        outlook: Not public: tables of the shop's work.
        candidates: Not public: the last `Observation`, with its starts in working time.
    """

    key: jax.Array
    shop: Problem
    population: Population
    makespan: jax.Array
    step_count: jax.Array
    is_over: jax.Array
    floor: Floor
    outlook: Outlook
    candidates: tuple[Observation, jax.Array]


@dataclasses.dataclass(frozen=True, eq=False)
class Dispatching:
    """An environment in which each action appends a job's next operation to a machine.

    `reset` and `step` are pure, so `jit`, `vmap` and `scan` take them. The operation starts as soon
    as all of the shop's constraints allow. An episode has a step for each operation, but none for
    the padding of a `stack`, and its rewards add up to minus the makespan.

    Attributes:
        shops: A shop; a `stack`, of which each episode draws one; or a function from a key to a
            shop, such as `random_problem` with its sizes.
        actions: Which candidates the mask allows. "active": those that would start before any other
            could end. "non_delay": those that would start soonest. "semi_active": all.
    """

    shops: Shop | Callable[[jax.Array], Shop]
    actions: str = "active"

    def __post_init__(self) -> None:
        one_of("actions", self.actions, _MASKS)
        if not (isinstance(self.shops, Instance | Problem) or callable(self.shops)):
            raise InputError(
                "shops must be a shop, a stack of shops or a function of a key, not "
                f"{type(self.shops).__name__}; js.stack(shops, pad=True) takes a list"
            )

    def reset(self, key: jax.Array) -> tuple[Episode, TimeStep]:
        """Begins an episode.

        Args:
            key: A JAX random key, to draw the shop.

        Returns:
            The state, and the first `TimeStep`.

        Raises:
            InputError: If the function of `shops` returns no single shop.

        Example:
            >>> import jax, jaxsched as js
            >>> state, timestep = js.Dispatching(js.load("ft06")).reset(jax.random.key(0))
            >>> timestep.observation.duration.tolist()
            [1, 8, 5, 5, 9, 3]
        """
        key, shop_key = jax.random.split(key)
        shop = self._draw_shop(shop_key)
        with usual_promotion():
            floor, outlook = empty_floor(shop), outlook_of(shop)
            # The padding has been placed from the start.
            is_added = shop.is_padding[shop.first_operations]
            floor = floor._replace(upcoming=floor.upcoming + is_added * shop.job_lengths)
            genes = Population(jnp.where(shop.is_padding, shop.job, NONE), 0 * shop.job)
            candidates = self._candidates(shop, outlook, floor)
        zero = jnp.int32(0)
        state = Episode(key, shop, genes, zero, zero, jnp.bool_(False), floor, outlook, candidates)
        return state, TimeStep(jnp.int8(FIRST), jnp.float32(0), jnp.float32(1), candidates[0], {})

    def step(self, state: Episode, action: jax.Array | int) -> tuple[Episode, TimeStep]:
        """Places one candidate.

        An action that the mask forbids ends the episode, with a reward of about -2**31. Once it has
        ended, a step changes nothing and earns 0.

        Args:
            state: From `reset`, or from the last step.
            action: The candidate's index in the last `Observation`.

        Returns:
            The next state, and its `TimeStep`.

        Raises:
            InputError: If `action` is not a single integer.

        Example:
            >>> import jax, jaxsched as js
            >>> env = js.Dispatching(js.load("ft06"))
            >>> state, timestep = env.step(env.reset(jax.random.key(0))[0], 1)
            >>> float(timestep.reward), bool(timestep.last())
            (-8.0, False)
        """
        action = jnp.asarray(as_int32("action", action))
        if action.ndim:
            raise InputError("an action is one integer; use jax.vmap to step several episodes")
        with usual_promotion():
            return self._step(state, action)

    def _step(self, state: Episode, action: jax.Array) -> tuple[Episode, TimeStep]:
        shop, genes = state.shop, state.population
        index = action.clip(0, len(state.candidates[1]) - 1)
        chosen, begins = take_rows(state.candidates, index)
        is_allowed = chosen.action_mask & (index == action)
        job, choice = jnp.divmod(index, shop.max_options)
        floor = where(is_allowed, place(shop, state.floor, chosen, begins), state.floor)
        # A forbidden action writes past the end, which is no write.
        gene, operation = (
            jnp.where(is_allowed, at, shop.num_operations)
            for at in (state.step_count, chosen.operation)
        )
        population = Population(
            genes.sequence.at[gene].set(job, mode="drop"),
            genes.choice.at[operation].set(choice, mode="drop"),
        )
        makespan = jnp.maximum(state.makespan, is_allowed * floor.job_ready[job])
        seen, begins = self._candidates(shop, state.outlook, floor)
        seen = dataclasses.replace(seen, action_mask=seen.action_mask & is_allowed)
        is_over = ~seen.action_mask.any()
        reward = jnp.where(is_allowed | state.is_over, state.makespan - makespan, -MAX_TICKS)
        timestep = TimeStep(
            step_type=jnp.where(is_over, LAST, MID).astype(jnp.int8),
            reward=reward.astype(jnp.float32),
            discount=(~is_over).astype(jnp.float32),
            observation=seen,
            extras={},
        )
        progress = population, makespan, state.step_count + is_allowed, is_over
        return Episode(state.key, shop, *progress, floor, state.outlook, (seen, begins)), timestep

    def _draw_shop(self, key: jax.Array) -> Problem:
        shop: Any = self.shops(key) if callable(self.shops) else self.shops
        if shop is self.shops and isinstance(shop, Problem) and shop.job.ndim > 1:
            shop = shop[jax.random.randint(key, (), 0, len(shop.job))]  # type: ignore[index]
        refuse_demands(as_problem(shop), "an environment")
        return as_problem(shop)

    def _candidates(
        self, shop: Problem, outlook: Outlook, floor: Floor
    ) -> tuple[Observation, jax.Array]:
        seen, begins = observe(shop, outlook, floor)
        can_go = seen.action_mask & shop.eligible[seen.operation[:, 0]]
        seen, begins = jax.tree.map(
            lambda field: jnp.broadcast_to(field, can_go.shape).reshape(-1),
            (dataclasses.replace(seen, action_mask=can_go), begins),
        )
        return dataclasses.replace(seen, action_mask=_MASKS[self.actions](seen)), begins
