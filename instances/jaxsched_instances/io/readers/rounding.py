"""Rounds the times that whole ticks cannot hold, and remembers that for a note."""

from decimal import ROUND_HALF_UP, Context, Decimal

from jaxsched_instances.model.names import count_of
from jaxsched_instances.model.ticks import MAX_DECIMALS, Time, decimal_places
from jaxsched_instances.validation import spell_option

USUAL_DECIMALS = 3
# What is this close to a short decimal is that, but for a float's error.
_FLOAT_ERROR = Decimal("1e-11")
_SHORT_DECIMALS = 6
_WIDE = Context(prec=99, rounding=ROUND_HALF_UP)


class Rounding:
    """Rounds to `precision` decimals; or for None, only what has more than a tick can have."""

    def __init__(self, precision: int | None) -> None:
        self._precision = precision
        self._changes: dict[Decimal, Time] = {}

    def round(self, time: Time, decimals: int | None = None) -> Time:
        """Returns `time` rounded, to these decimals if they are given."""
        if isinstance(time, int) or not time.is_finite() or abs(time) > 10**30:
            return time
        decimals = self._precision if decimals is None else decimals
        rounded = _to_places(time, _fitting_decimals(time) if decimals is None else decimals)
        if rounded != time:
            self._changes[time] = rounded
        return rounded

    def describe(self) -> str | None:
        """Returns a sentence about the values that have changed, if any have."""
        if not self._changes:
            return None
        time = max(self._changes, key=lambda time: (time - self._changes[time]).copy_abs())
        return (
            f"{count_of(len(self._changes), 'value')} rounded, such as {time:.16} to "
            f"{self._changes[time]}; {spell_option('precision')} sets the number of decimals"
        )


def _fitting_decimals(time: Decimal) -> int:
    if decimal_places(time) <= MAX_DECIMALS:
        return MAX_DECIMALS
    if abs(_to_places(time, _SHORT_DECIMALS) - time) <= _FLOAT_ERROR * max(
        time.copy_abs(), Decimal(1)
    ):
        return _SHORT_DECIMALS
    # A very small time keeps three digits.
    return min(max(USUAL_DECIMALS, 2 - time.adjusted()), MAX_DECIMALS)


def _to_places(time: Decimal, decimals: int) -> Time:
    rounded = time.quantize(Decimal(1).scaleb(-decimals), context=_WIDE)
    return int(rounded) if rounded == int(rounded) else rounded.normalize(_WIDE)
