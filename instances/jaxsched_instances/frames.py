"""DataFrames. pandas is optional, and is imported only to make one."""

import sys
from collections.abc import Mapping
from typing import Any

from jaxsched_instances.errors import InputError


def data_frame(columns: Mapping[str, Any]) -> Any:
    """Returns a DataFrame with these columns."""
    try:
        import pandas
    except ImportError:
        raise InputError("a DataFrame needs pandas: run `pip install pandas`") from None
    return pandas.DataFrame(columns)


def is_data_frame(value: object) -> bool:
    """Says whether it is one. Whoever has one has imported pandas."""
    return isinstance(value, getattr(sys.modules.get("pandas"), "DataFrame", ()))
