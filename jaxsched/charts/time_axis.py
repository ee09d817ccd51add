"""The Gantt chart's axis of time: folded or not, in numbers or in dates."""

import datetime
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, Locator

from jaxsched.charts.layout import Folds
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.wall_clock import SECONDS, WEEKDAYS, second_of_week

_MINUTES = 1, 5, 15, 30, 60, 120, 240, 360, 720
_DAYS = 1, 7, 28, 91, 364, 3640
# The points that a label needs.
_DAY_ROOM, _HOUR_ROOM = 62, 34
_MOST_CANDIDATES = 3000


def set_time_axis(ax: Axes, shop: Instance, until: int, folds: Folds | None) -> str:
    """Sets the scale, the limits and the marks, and returns what to call the axis."""
    per_unit = 10**shop.decimals
    spans = folds.spans if folds else []
    if folds and spans:
        times, shown = (np.array(times) / per_unit for times in folds)
        functions: Any = lambda x: _along(x, times, shown), lambda x: _along(x, shown, times)
        ax.set_xscale("function", functions=functions)
    ax.set_xlim(0, until / per_unit or 1)
    folded = "; pauses are folded" if spans else ""
    if shop.start is None:
        if spans:
            ax.xaxis.set_major_locator(_Marks(ax, 1, 0, [], _DAY_ROOM, np.array(spans) / per_unit))
        return f"Time ({shop.unit}){folded}" if shop.unit else f"Time{folded}"
    start, seconds = shop.start, SECONDS[shop.unit]

    def date_at(time: float) -> datetime.datetime:
        return start + datetime.timedelta(seconds=round(time * seconds))

    def day(time: float, _: object) -> str:
        return f"{WEEKDAYS[date_at(time).weekday()]} {date_at(time).day} {date_at(time):%b}"

    common = ax, seconds, second_of_week(start)
    hidden = np.array(spans).reshape(-1, 2) / per_unit
    days = [count * SECONDS["days"] for count in _DAYS]
    ax.xaxis.set_major_locator(_Marks(*common, days, _DAY_ROOM, hidden))
    ax.xaxis.set_minor_locator(
        _Marks(*common, [60 * minutes for minutes in _MINUTES], _HOUR_ROOM, hidden)
    )
    ax.xaxis.set_major_formatter(FuncFormatter(day))
    ax.xaxis.set_minor_formatter(FuncFormatter(lambda time, _: f"{date_at(time):%H:%M}"))
    ax.xaxis.remove_overlapping_locs = False
    ax.tick_params(axis="x", which="major", pad=14)
    ax.tick_params(axis="x", which="minor", labelsize=7.5, length=2)
    for label in ax.get_xticklabels():
        label.set_horizontalalignment("left")
    years = "\u2013".join(dict.fromkeys(str(date_at(time).year) for time in ax.get_xlim()))
    return f"Date, {years}{folded}"


def _along(values: Any, xs: Any, ys: Any) -> Any:
    """Interpolates, and goes on in a straight line at both ends."""
    inside = np.clip(values, xs[0], xs[-1])
    return np.interp(inside, xs, ys) + values - inside


class _Marks(Locator):
    """Marks at the finest of `steps`, in seconds, that has room. One in a fold moves to its end."""

    def __init__(
        self, ax: Axes, seconds: int, phase: int, steps: Sequence[int], room: int, folds: Any
    ) -> None:
        self._ax, self._room, self._folds = ax, room, folds
        self._steps = [step / seconds for step in steps]
        self._zero = -phase / seconds

    def __call__(self) -> Sequence[float]:
        low, high = self._ax.get_xlim()
        if not self._steps:
            return self._spaced(np.array([low, *self._folds[:, 1]]), high)
        scale = self._ax.xaxis.get_transform()
        shown = np.ptp(scale.transform(np.array([low, high])))
        points = self._ax.bbox.width * 72 / self._ax.figure.dpi
        is_of_days = self._room == _DAY_ROOM
        # On average a folded day is narrower, but an hour of work is not.
        width = points / (high - low if is_of_days else shown)
        for step in self._steps:
            if (
                step * width >= self._room * (0.6 if is_of_days else 1)
                and (high - low) / step < _MOST_CANDIDATES
            ):
                first, last = ((time - self._zero) // step for time in (low, high))
                times = (self._zero + step * np.arange(first, last + 1)).clip(
                    low if is_of_days else -np.inf
                )
                fold = np.searchsorted(self._folds[:, 1], times, side="right")
                begins, ends = np.vstack([self._folds, [np.inf, np.inf]])[fold].T
                times = (
                    np.where(begins <= times, ends, times) if is_of_days else times[begins > times]
                )
                return self._spaced(times[times >= low], high)
        return []

    def _spaced(self, times: Any, high: float) -> list[float]:
        """Leaves out each mark that would run into the next."""
        kept: list[float] = []
        following = np.inf
        for time in sorted(times[times < high], reverse=True):
            place = self._ax.transData.transform((time, 0))[0] * 72 / self._ax.figure.dpi
            if following - place >= 0.9 * self._room:
                kept.append(float(time))
                following = place
        return kept[::-1]
