"""A schedule as a file gives it, before anyone has checked it."""

from typing import NamedTuple

from jaxsched.checker import Placement
from jaxsched_instances.errors import InputError
from jaxsched_instances.ticks import Time, decimal_places, ticks_text, to_ticks

FORMAT_VERSION = 1
# Far beyond any time, yet sums of such numbers stay within int64.
_LARGEST = 10**12


class Stored(NamedTuple):
    """`objectives` are the values that the file claims, and `minimized` what it was made for."""

    operations: list[Placement]
    objectives: dict[str, int]
    minimized: tuple[str, ...] = ()


def exact_ticks(value: Time, decimals: int, largest: int = _LARGEST) -> int:
    """Raises `InputError` with a predicate for the caller's subject."""
    if decimal_places(value) > decimals:
        unit = f"a multiple of {ticks_text(1, decimals)}" if decimals else "a whole number"
        raise InputError(f"is {value}, but must be {unit}")
    if abs(value) * 10**decimals > largest:
        raise InputError(f"is {value}, which is too large")
    return to_ticks(value, decimals)
