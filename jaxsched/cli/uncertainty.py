"""The flags that make durations uncertain, for `solve` and `simulate`."""

import dataclasses
from typing import Annotated, Any, ClassVar

import numpy as np
from typer import Option

import jaxsched as js
from jaxsched_instances.model.constraints import target_dates
from jaxsched_instances.model.instance_checks import horizon_of
from jaxsched_instances.model.ticks import MAX_DECIMALS, MAX_TICKS
from jaxsched_instances.validation import whole_number
from jaxsched_kernels.goals.parsing import THEN

SPREAD_HELP = "Vary each duration by this share, as in 20% or 0.2."
LAW_HELP = (
    "Draw from uniform or triangular, within the spread; or from normal, lognormal or gamma, with "
    "it as the standard deviation."
)
# A usual duration gets at least so many ticks, so that rounding leaves the law as it is.
_FINE_TICKS = 200
# Sums over jobs, and durations that run long, need room in int32.
_HEADROOM = 8


@dataclasses.dataclass(frozen=True)
class RiskFlags:
    """What makes a search minimise over scenarios."""

    heading: ClassVar = "Uncertain durations"

    spread: Annotated[
        str | None, Option(metavar="SHARE", help=f"{SPREAD_HELP} Minimise the mean over scenarios.")
    ] = None
    law: Annotated[str | None, Option(help=LAW_HELP)] = None
    scenarios: Annotated[int | None, Option(help="Draw this many, and not 256.")] = None
    quantile: Annotated[
        str | None,
        Option(metavar="SHARE", help="Minimise this quantile, as in 90%, and not the mean."),
    ] = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and self.spread is None:
                raise js.InputError(f"--{name} needs --spread")

    @property
    def is_given(self) -> bool:
        return self.spread is not None

    def over_scenarios(self, shop: js.Instance, objectives: list[str] | None, seed: int) -> Any:
        """Returns each objective's mean or quantile in its place."""
        assert self.spread is not None
        count = 256 if self.scenarios is None else whole_number("--scenarios", self.scenarios, 1)
        durations = draw_durations(shop, self.spread, self.law or "uniform", seed, 0, 0, count)
        quantile = None if self.quantile is None else _parse_share("--quantile", self.quantile)

        def convert(text: str) -> Any:
            order = [js.OverScenarios(part, durations, quantile) for part in text.split(THEN)]
            return js.Lexicographic(order) if len(order) > 1 else order[0]

        return [*map(convert, objectives or ["makespan"])]


def draw_durations(
    shop: js.Instance, spread: str, law: str, seed: int, purpose: int, first: int, count: int
) -> Any:
    """Draws `count` scenarios, as the batch that begins with number `first`.

    Each `purpose` has its own, so a plan is not tried on those that made it.
    """
    import jax

    words: Any = np.array(divmod(whole_number("--seed", seed, 0, 2**64 - 1), 2**32), np.uint32)
    key = jax.random.fold_in(jax.random.wrap_key_data(words), purpose)
    key = jax.random.fold_in(key, first) if first else key
    return js.sample_durations(key, shop, count, _parse_share("--spread", spread), law)


def _parse_share(flag: str, text: str) -> float:
    """Reads 20% or 0.2. A bare number above 1 could be either, and is refused."""
    number = text.strip().removesuffix("%")
    is_percent = number != text.strip()
    try:
        share = float(number) / (100 if is_percent else 1)
    except ValueError:
        share = -1
    if not share >= 0 or (share > 1 and not is_percent):
        raise js.InputError(f"{flag} takes a share such as 20% or 0.2, not {text!r}")
    return share


def with_fine_ticks(shop: js.Instance) -> js.Instance:
    """Returns the shop in ticks that are fine enough to vary, as far as int32 has room."""
    usual = np.median(shop.durations[shop.durations > 0]) if shop.durations.any() else _FINE_TICKS
    given = shop.constraints
    horizon = horizon_of(shop)
    if given.due_dates is not None:
        weights = shop.num_jobs if given.weights is None else int(given.weights.sum(dtype=np.int64))
        horizon = max(horizon * weights // shop.num_machines, horizon)
    for dates in target_dates(given):
        horizon = max(horizon, int(dates[dates != js.INVALID].max(initial=0)))
    finer = 0
    while (
        usual * 10**finer < _FINE_TICKS
        and _HEADROOM * horizon * 10 ** (finer + 1) < MAX_TICKS
        and shop.decimals + finer < MAX_DECIMALS
    ):
        finer += 1
    return shop.with_decimals(shop.decimals + finer)
