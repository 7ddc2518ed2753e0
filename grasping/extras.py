"""Libraries that only an extra installs."""

import ctypes
import importlib.util
from contextlib import suppress
from pathlib import Path
from typing import Any

from grasping.errors import BadInput


def extra(module: str, name: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise BadInput(f"{purpose} needs the '{name}' extra: pip install '.[{name}]' ({error})") from None


def settle_boost() -> None:
    """Loads the Boost that `qi` brings, if it is installed. To use `qi` beside Pinocchio, this must come first.

    A process has one set of Boost's error categories: the first that is loaded. The two builds return different kinds
    of string from them, so with Pinocchio's, `qi` crashes as soon as a connection is reset. `sim serve` needs
    this, and the driver does not.
    """
    with suppress(OSError, ValueError):
        if (spec := importlib.util.find_spec("qi")) and spec.origin:
            for part in ("chrono", "atomic", "filesystem"):  # small ones that hold them all
                for library in Path(spec.origin).parents[1].glob(f"qi.libs/libboost_{part}-*"):
                    ctypes.CDLL(str(library))
