"""The look of Matplotlib charts, and users' text within them. No global setting is changed."""

import functools
from collections.abc import Iterable
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes

from jaxsched.charts.palette import GRID, MUTED
from jaxsched_instances.errors import InputError
from jaxsched_instances.model.names import printable

_LONGEST_LABEL = 48


def axes_or_new(ax: Axes | None, size: tuple[float, float]) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}")
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(MUTED)
    ax.tick_params(color=MUTED)
    ax.set_axisbelow(True)
    ax.grid(color=GRID, linewidth=0.8)
    ax.ticklabel_format(style="plain", useOffset=False)
    return ax


def shortened(name: str) -> str:
    name = printable(name)
    return name if len(name) <= _LONGEST_LABEL else f"{name[: _LONGEST_LABEL - 1]}\u2026"


def literal(texts: Iterable[str]) -> dict[str, Any]:
    """Text properties under which `texts` show as they are: no TeX, and fonts that cover them."""
    families, _ = fonts_for(frozenset("".join(texts)))
    return {"parse_math": False, "usetex": False, "fontfamily": [*families]}


@functools.lru_cache(maxsize=16)
def fonts_for(characters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """The usual font and then installed ones, and the characters that none of them has."""
    usual = font_manager.FontProperties()
    families = usual.get_family()
    missing = _lacking(font_manager.findfont(usual), characters)
    fonts = sorted(font_manager.fontManager.ttflist, key=lambda f: ("Sans" not in f.name, f.name))
    for font in fonts:
        is_plain = font.style == "normal" and not font.name.startswith("Last Resort")
        if missing and is_plain and (left := _lacking(font.fname, missing)) != missing:
            families = [*families, font.name]
            missing = left
    return tuple(families), missing


def _lacking(path: str, characters: frozenset[str]) -> frozenset[str]:
    try:
        font = font_manager.get_font(path)
    except (OSError, RuntimeError):
        # Matplotlib's list may hold a font that has been removed since.
        return characters
    return frozenset(letter for letter in characters if not font.get_char_index(ord(letter)))
