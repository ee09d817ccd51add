"""Charts in files. Matplotlib is imported only with the modules that draw."""

from pathlib import Path

from jaxsched.checker import Timetable
from jaxsched.results.result import Result
from jaxsched.results.unsearched import as_result
from jaxsched_instances.errors import InputError
from jaxsched_instances.io.files import PathLike
from jaxsched_instances.io.output import write_atomically
from jaxsched_instances.model.instance import Instance

PICTURE_SUFFIXES = ".png", ".svg", ".pdf"
_SUFFIXES = *PICTURE_SUFFIXES, ".html"


def write_chart(
    result: Result | Timetable, path: PathLike, *, shop: Instance | None = None, fold: bool = True
) -> None:
    """Writes a result's Gantt chart or its whole report, atomically.

    For several objectives, the front is drawn under the first schedule.

    Args:
        result: What `solve` or `reschedule` returned; or a `Schedule`, or one row of `Plans`. A
            rule that such a one breaks becomes a caution in the file.
        path: The file: a picture for .png, .svg or .pdf, and the report for .html.
        shop: The `Instance` that a plan is for. A `Result` knows its own, and a `Schedule` may.
        fold: Whether to fold away the nights, and other times at which nothing works. The report
            has a switch for it too.

    Raises:
        InputError: If the ending is another, or the file cannot be written.

    Warns:
        InputWarning: If no installed font can show a name.

    Example:
        >>> import jaxsched as js
        >>> shop = js.load("example2x5")
        >>> result = js.solve(shop, "ega")
        >>> js.write_chart(result, "plan.html")
    """
    result = as_result(result, shop)
    if (kind := chart_kind(path)) == "html":
        from jaxsched.report import report_html

        write_atomically(path, report_html(result, fold).encode())
    else:
        from jaxsched.charts.images import image_bytes

        write_atomically(path, image_bytes(result, kind, fold))


def chart_kind(path: PathLike, suffixes: tuple[str, ...] = _SUFFIXES) -> str:
    if (suffix := Path(path).suffix.lower()) not in suffixes:
        raise InputError(f"{path}: a chart's name must end in {', '.join(suffixes)}")
    return suffix[1:]
