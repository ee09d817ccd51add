"""The examples in the manual run as written."""

import re

import pytest

import jaxsched as js
from tests.conftest import ROOT


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.DOTALL | re.M)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_python_examples(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {})
    assert "Makespan" in capsys.readouterr().out


def test_file_examples(tmp_path):
    path, sizes = tmp_path / "example", []
    for text in blocks("docs/formats.md", "text"):
        path.write_text(text)
        sizes.append(js.read(path).num_operations)
    assert sizes == [5, 4]
    path.write_text(*blocks("docs/formats.md", "json"))
    assert js.check_file(js.Instance.from_jobs([[(2, 3)]]), path) == []
