"""Exact conversion between a user's decimal times and integer ticks of `10**-decimals` units."""

from decimal import Decimal
from fractions import Fraction

# The score of a row that is no valid chromosome: the largest int32, so it never wins.
INVALID = 2**31 - 1
MAX_TICKS = INVALID - 1
MAX_DECIMALS = 9
# The general builder may have to wait for long, and so keeps the rest of int32 time in reserve.
GENERAL_HORIZON = 2**29

Time = int | Decimal


def decimal_places(time: Time) -> int:
    """The fewest decimal places that hold `time` exactly."""
    if isinstance(time, int) or time.is_zero():
        return 0
    _, digits, exponent = time.as_tuple()
    trailing_zeros = next(count for count, digit in enumerate(reversed(digits)) if digit)
    return max(0, -int(exponent) - trailing_zeros)


def to_ticks(time: Time, decimals: int) -> int:
    """`time` in ticks, rounded down where it has more than `decimals` places."""
    exact = time if isinstance(time, int) else Fraction(time)
    return int(exact * 10**decimals // 1)


def ticks_text(ticks: int, decimals: int) -> str:
    """`ticks` in the user's units, with no exponent."""
    return format(Decimal(int(ticks)).scaleb(-decimals).normalize(), "f")


def from_ticks(ticks: int, decimals: int) -> int | float:
    """`ticks` in the user's units. A float prints back every int32 tick count exactly."""
    whole, rest = divmod(int(ticks), 10**decimals)
    return float(Decimal(int(ticks)).scaleb(-decimals)) if rest else whole
