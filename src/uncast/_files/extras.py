"""Libraries that come only with an extra."""

from importlib import import_module
from typing import Any

from uncast._files.catalog import UnreadableError


def library(module: str, extra: str) -> Any:
    """Import a module, or say which of uncast's extras brings it."""
    try:
        return import_module(module)
    except ImportError:
        raise UnreadableError(
            f"it needs {module}. Install uncast with its extra [{extra}]."
        ) from None
