"""Arrays of a user's decimal numbers, and the same in whole ticks."""

import math
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from jaxsched_instances.errors import InputError
from jaxsched_instances.model.kinds import NO_DUE_DATE, TARGET_DATES
from jaxsched_instances.model.steps import parse_number
from jaxsched_instances.model.ticks import MAX_TICKS, decimal_places, from_ticks, to_ticks

Wide = NDArray[np.int64]

NEVER = np.iinfo(np.int64).max


class Exact(NamedTuple):
    """Numbers as multiples of `10**-decimals`. A limit that is absent is `NEVER`."""

    values: Wide
    decimals: int


def exact_numbers(name: str, given: Any) -> Exact:
    """Takes an array of any shape, and names the place of a value that is no number."""
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError(f"{name} has rows that differ in length") from None
    if array.dtype.kind == "i":
        return Exact(array.astype(np.int64).clip(-(2**40), 2**40), 0)
    if array.dtype.kind not in "ufO":
        raise InputError(f"{name} must hold numbers, not {array.dtype}")
    numbers: dict[Any, Any] = {}
    for place, value in np.ndenumerate(array):
        is_absent = value is None or (isinstance(value, float | Decimal) and math.isinf(value))
        try:
            if not (np.isscalar(value) and value in numbers):
                is_none = is_absent and name in (*TARGET_DATES, "attendance")
                numbers[value] = None if is_none else parse_number(value, "value", signed=True)
        except InputError as error:
            raise InputError(f"{name}{list(place) or ''}: {error}") from None
    decimals = max((decimal_places(number) for number in numbers.values() if number), default=0)
    ticks = {k: NEVER if v is None else to_ticks(v, decimals) for k, v in numbers.items()}
    values = np.array([ticks[value] for value in array.flat], np.int64)
    return Exact(values.reshape(array.shape), decimals)


def in_ticks(name: str, exact: Exact, decimals: int) -> Wide:
    """A due date may lie before 0: that job is late already."""
    values = exact.values
    factor = 10 ** (decimals - exact.decimals)
    is_absent = values == NEVER
    faults = {
        "is negative": (values < 0) & (name not in TARGET_DATES),
        f"is beyond {from_ticks(MAX_TICKS, decimals):,}, the most that int32 ticks hold": (
            ~is_absent & (abs(values) > MAX_TICKS // factor)
        ),
    }
    for cause, marks in faults.items():
        if marks.any():
            raise InputError(f"{name}{np.argwhere(marks)[0].tolist() or ''} {cause}")
    return np.where(is_absent, NO_DUE_DATE, values * ~is_absent * factor)
