"""Reads a shop from a file, in the layout that its content shows."""

from pathlib import Path

from jaxsched_instances.errors import InputError
from jaxsched_instances.files import PathLike, read_text
from jaxsched_instances.instance import Instance
from jaxsched_instances.readers.detection import detect
from jaxsched_instances.readers.document import parse_document
from jaxsched_instances.readers.layouts import LAYOUTS, build_shop
from jaxsched_instances.validation import one_of


def read(path: PathLike, format: str | None = None, *, name: str | None = None) -> Instance:
    """Reads a shop from a text file.

    Args:
        path: the file.
        format: "classic" or "fjs". None tells them apart by content.
        name: the instance to pick. A file of one instance is called by its stem.

    Raises:
        InputError: with the file, the line and the cause.
    """
    layout = None if format is None else LAYOUTS[one_of("format", format, LAYOUTS)]
    stem = Path(path).stem
    if name is not None and name != stem:
        raise InputError(f"{path} holds one instance, {stem!r}, and none called {name!r}")
    document = parse_document(str(path), read_text(path))
    return build_shop(document, layout or detect(document), stem)
