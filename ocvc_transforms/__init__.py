"""Online vertex cover and matching as Apache Beam transforms.

The names in ``__init__.pyi`` are the public API, and everything else is private. Each loads on
first use, so the engine works without importing Beam.
"""

import ast
import importlib
import pkgutil
from typing import Any

__version__ = "0.3.0"

_MODULES = {
    alias.name: str(node.module)
    for node in ast.parse(pkgutil.get_data(__name__, "__init__.pyi") or "").body
    if isinstance(node, ast.ImportFrom)
    for alias in node.names
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(importlib.import_module(_MODULES[name]), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
