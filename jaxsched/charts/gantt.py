"""The Gantt chart: a row for each machine, and a colour for each job."""

import math
import unicodedata
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from numpy.typing import NDArray

from jaxsched.charts import layout
from jaxsched.charts.marks import HALF_BAR, boxes, draw_marks, parts_of
from jaxsched.charts.palette import INK, job_colors
from jaxsched.charts.style import axes_or_new, literal, shortened
from jaxsched.charts.time_axis import set_time_axis
from jaxsched.checker import placements
from jaxsched.results.result import Result
from jaxsched_instances.errors import InputError
from jaxsched_instances.model.instance import Instance
from jaxsched_instances.model.labels import Labels
from jaxsched_instances.model.names import count_of
from jaxsched_instances.model.schedule import Schedule, schedule_from
from jaxsched_instances.model.ticks import ticks_text
from jaxsched_instances.model.wall_clock import spoken

_MOST_IN_LEGEND = 30
_MOST_KEYS_BESIDE_TITLE = 5
_BAR_POINTS = 7.5
# With more bars than this, a vector file would be slow to open.
_MOST_VECTOR_BARS = 20_000


class _Bars(NamedTuple):
    """Each part of an operation between two pauses, with its times in the shop's unit."""

    operation: NDArray[Any]
    job: NDArray[Any]
    middle: NDArray[Any]
    half: NDArray[Any]
    start: NDArray[Any]
    end: NDArray[Any]


def plot_gantt(
    result: Result | Instance,
    schedule: Schedule | None = None,
    *,
    ax: Axes | None = None,
    fold: bool = True,
) -> Axes:
    """Draws a schedule, with a row for each machine and a colour for each job.

    Args:
        result: A result, or the shop that `schedule` is for.
        schedule: One of `result.front`, or any other. None is `result.schedule`.
        ax: The Matplotlib axes to draw on. None makes a new figure.
        fold: Whether to fold away the nights, and other times at which nothing works.

    Returns:
        The axes, with time in the shop's own unit. If the shop has a `start`, they show dates.

    Raises:
        InputError: If there is no schedule to draw, or it is not of this shop.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("example2x5")
        >>> result = js.solve(shop, "ega")
        >>> js.plot_gantt(result).figure.savefig("gantt.png")
    """
    if isinstance(result, Result):
        drawn = _draw(result.instance, schedule or result.schedule, result.now, ax, fold)
        if result.cautions:
            cautions = count_of(len(result.cautions), "caution")
            drawn.set_xlabel(f"{drawn.get_xlabel()}. The plan has {cautions}; see its summary")
        return drawn
    if schedule is None:
        raise InputError("plot_gantt needs a Result, or a shop and a Schedule")
    return _draw(result, schedule, None, ax, fold)


def _draw(shop: Instance, schedule: Schedule, now: int | None, ax: Axes | None, fold: bool) -> Axes:
    # This refuses a schedule of another size.
    placements(shop, schedule)
    own = schedule_from(schedule, shop)
    ax = axes_or_new(ax, gantt_size(shop))
    labels = Labels(shop)
    jobs = [shortened(labels.job(job)) for job in range(shop.num_jobs)]
    text = literal([shop.name, *jobs, *shop.machine_names])
    makespan = own.makespan
    colors = job_colors(shop.num_jobs)
    end = makespan / 10**shop.decimals
    until = math.ceil(1.01 * makespan)
    title = set_time_axis(ax, shop, until, layout.folds_of(shop, own, until) if fold else None)
    ax.set(ylim=(shop.num_machines - 0.4, -0.6), xlabel=title)
    ax.axvline(end, color=INK, linewidth=1, linestyle=(0, (3, 2)))
    title = f"makespan {ticks_text(makespan, shop.decimals)} {shop.unit}".strip()
    title = f"done on {spoken(shop.date_of(makespan))}" if shop.start else title
    title = f"{shortened(shop.name)}: {title}" if shop.name else title[0].upper() + title[1:]
    title += "" if shop.constraints.due_dates is None else f", {own.tardy_jobs} late"
    ax.set_title(title, loc="left", **text)
    bars = _bars_of(shop, own, until)
    _draw_bars(ax, bars, colors)
    _label_machines(ax, shop, labels, text)
    if marks := draw_marks(ax, shop, own, now):
        place: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        if len(marks) > _MOST_KEYS_BESIDE_TITLE or shop.start:
            ax.set_title(title, loc="left", pad=22, **text)
        key = Legend(
            ax, marks.values(), marks, ncols=len(marks), frameon=False, fontsize=8.5, **place
        )
        ax.add_artist(key).set_clip_on(False)
    if shop.num_jobs <= _MOST_IN_LEGEND:
        _add_legend(ax, jobs, colors, text)
    _label_bars(ax, bars, jobs, text)
    return ax


def gantt_size(shop: Instance) -> tuple[float, float]:
    """In inches: wider for long queues, and higher for many machines."""
    queue = shop.num_operations / shop.num_machines
    row = 0.42 if shop.num_machines <= 12 else 0.3 if shop.num_machines <= 30 else 0.14
    return min(max(11, 0.2 * queue), 20), min(max(3, 1.2 + row * shop.num_machines), 18)


def _points(ax: Axes) -> tuple[float, float]:
    """The axes' width and height."""
    box = ax.get_window_extent()
    scale = 72 / ax.figure.dpi
    return box.width * scale, box.height * scale


def _bars_of(shop: Instance, schedule: Schedule, until: int) -> _Bars:
    calendars = layout.calendars_of(shop, until)
    operation, *span = parts_of(calendars, schedule.machine, schedule.start, schedule.end)
    job = np.arange(shop.num_jobs).repeat(shop.job_lengths)
    middle, share = layout.lanes_of(shop, schedule)
    start, end = (ticks / 10**shop.decimals for ticks in span)
    return _Bars(
        operation, job[operation], middle[operation], HALF_BAR * share[operation], start, end
    )


def _widths(ax: Axes, bars: _Bars) -> NDArray[Any]:
    """In points."""
    scale = ax.xaxis.get_transform().transform
    return np.asarray(
        (scale(bars.end) - scale(bars.start))
        * _points(ax)[0]
        / np.ptp(scale(np.array(ax.get_xlim())))
    )


def _draw_bars(ax: Axes, bars: _Bars, colors: list[str]) -> None:
    operation, job, row, half, start, end = bars
    drawn = PolyCollection(
        boxes(row, start, end, half),
        facecolors=[colors[own] for own in job],
        edgecolors="white",
        # Borders would wash out narrow bars.
        linewidths=min(0.8, max(float(np.median(_widths(ax, bars))), 0) / 25),
        rasterized=len(job) > _MOST_VECTOR_BARS,
    )
    ax.add_collection(drawn, autolim=False)
    if len(paused := np.flatnonzero(np.diff(operation) == 0)):
        bridges = boxes(row[paused], end[paused], start[paused + 1], half[paused] / 4)
        faces = [colors[own] for own in job[paused]]
        ax.add_collection(PolyCollection(bridges, facecolors=faces, linewidths=0), autolim=False)
    if (instant := start == end).any():
        edges = (row[instant] + side * half[instant] for side in (-1, 1))
        ax.vlines(start[instant], *edges, color=INK, linewidth=1.2)


def _label_machines(ax: Axes, shop: Instance, labels: Labels, text: dict[str, Any]) -> None:
    row_points = _points(ax)[1] / shop.num_machines
    rows = range(0, shop.num_machines, math.ceil(6 / row_points))
    size = min(10, 1.05 * row_points * rows.step)
    ax.set_yticks(rows, [shortened(labels.machine(row)) for row in rows], fontsize=size, **text)
    ax.tick_params(axis="y", length=0)
    ax.grid(False, axis="y")
    if not shop.machine_names:
        ax.set_ylabel("Machine")


def _add_legend(ax: Axes, jobs: list[str], colors: list[str], text: dict[str, Any]) -> None:
    legend = ax.legend(
        [Patch(color=color) for color in colors],
        ["job"] * len(jobs),
        title="Job",
        alignment="left",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        ncols=math.ceil(len(jobs) / max(4, _points(ax)[1] // 14)),
        frameon=False,
        fontsize=8.5,
        handlelength=1,
        columnspacing=1,
    )
    # Matplotlib leaves out a label that starts with an underscore.
    for entry, job in zip(legend.get_texts(), jobs, strict=True):
        entry.set(text=job, **text)


def _label_bars(ax: Axes, bars: _Bars, jobs: list[str], text: dict[str, Any]) -> None:
    """Each bar gets its job's name if that fits, or else the name's first word if it is unique."""
    if engine := ax.get_figure(root=True).get_layout_engine():  # type: ignore[union-attr]
        engine.execute(ax.get_figure(root=True))  # type: ignore[arg-type]
    size = min(_BAR_POINTS, 2 * HALF_BAR * _points(ax)[1] / ax.get_ylim()[0])
    words = [job.split()[0] for job in jobs]
    choices = zip(jobs, words if len({*words}) == len(words) else jobs, strict=True)
    needs = [[(size * _ems(text) + 1.5, text) for text in pair] for pair in choices]
    places = (
        bars.job,
        bars.middle,
        (bars.start + bars.end) / 2,
        _widths(ax, bars) * (bars.half > HALF_BAR / 3),
    )
    for job, row, middle, width in (
        zip(*(axis.tolist() for axis in places), strict=True) if size >= 5 else ()
    ):
        if label := next((one for need, one in needs[job] if need <= width), ""):
            drawn = ax.text(middle, row, label, ha="center", va="center_baseline", **text)
            drawn.set(size=size, color=INK, clip_on=True, in_layout=False)


def _ems(text: str) -> float:
    return sum(1 if unicodedata.east_asian_width(letter) in "WF" else 0.63 for letter in text)
