"""Puts off what needs JAX until someone imports it. That takes longer than solving a small shop."""

import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_waiting: list[Callable[[], object]] = []


def when_jax_is_imported(action: Callable[[], object]) -> None:
    """Calls `action` now if JAX has been imported, and otherwise at the end of its import."""
    if "jax" in sys.modules:
        action()
        return
    if _WATCHER not in sys.meta_path:
        sys.meta_path.insert(0, _WATCHER)
    _waiting.append(action)


class _Watcher:
    """An import finder that finds nothing itself. It only learns when JAX has been loaded."""

    def find_spec(self, name: str, path: Any, target: Any = None) -> ModuleSpec | None:
        if name != "jax":
            return None
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (finder.find_spec(name, path, target) for finder in others)), None)
        if spec is None or spec.loader is None:
            return spec
        execute = spec.loader.exec_module

        def execute_then_act(module: ModuleType) -> None:
            execute(module)
            while _waiting and module.__name__ == "jax":
                _waiting.pop(0)()

        vars(spec.loader)["exec_module"] = execute_then_act
        return spec


_WATCHER = _Watcher()
