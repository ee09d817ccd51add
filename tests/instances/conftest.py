import pytest

import jaxsched as js


@pytest.fixture
def read(tmp_path):
    def read(content, file="shop.txt", **options):
        path = tmp_path / file
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return js.read(path, **options)

    return read
