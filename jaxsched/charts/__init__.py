"""Charts in files. Matplotlib is imported only with the modules that draw."""

from pathlib import Path

from jaxsched_instances.errors import InputError
from jaxsched_instances.files import PathLike
from jaxsched_instances.output import write_atomically
from jaxsched_solvers.reports import Result

_SUFFIXES = ".png", ".svg", ".pdf", ".html"


def write_chart(result: Result, path: PathLike) -> None:
    """Writes the Gantt chart as .png, .svg or .pdf, or the whole report as .html, atomically.

    For several objectives, the front is drawn under the first schedule.
    """
    if (kind := chart_kind(path)) == "html":
        from jaxsched.report import report_html

        write_atomically(path, report_html(result).encode())
    else:
        from jaxsched.charts.images import image_bytes

        write_atomically(path, image_bytes(result, kind))


def chart_kind(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in _SUFFIXES:
        raise InputError(f"{path}: a chart's name must end in {', '.join(_SUFFIXES)}")
    return suffix[1:]
