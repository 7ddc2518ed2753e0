"""Imports a library that only an extra installs."""

import importlib
from typing import Any

from grasping.errors import BadInput


def extra(module: str, name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BadInput(f"{purpose} needs the '{name}' extra: pip install '.[{name}]' ({error})") from None
