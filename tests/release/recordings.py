"""Reads what `record` has written for each release."""

import json

from tests.conftest import RELEASES


def recorded(file):
    """The entries of this file, by release and name."""
    return {
        (release, name): entry
        for release, folder in RELEASES.items()
        if (folder / file).exists()
        for name, entry in json.loads((folder / file).read_text()).items()
    }
