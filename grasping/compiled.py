"""Loops that Numba compiles, for work on each frame that NumPy would spend on its own overheads.

Numba is loaded at the first call, and keeps what it compiles on disk. It notices a change to a loop's own file only.
"""

import re
from collections.abc import Callable
from functools import cached_property, update_wrapper
from threading import Thread
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np

F = TypeVar("F", bound=Callable[..., Any])

_ALL: list["_Loop"] = []


class _Loop:
    def __init__(self, function: Callable[..., Any], signature: str) -> None:
        self._function = function
        self._kinds = [(np.dtype(kind), axes.count(":")) for kind, axes in re.findall(r"(\w+)(\[.*?\])?", signature)]
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        pairs = zip(arguments, self._kinds, strict=True)
        return self.native(*[np.asarray(value, kind) if axes else value for value, (kind, axes) in pairs])

    @cached_property
    def native(self) -> Any:
        import numba

        code, scope = self._function.__code__, self._function.__globals__
        called = {name: scope[name].native for name in code.co_names if isinstance(scope.get(name), _Loop)}
        function = FunctionType(code, scope | called)
        elements = [(numba.from_dtype(kind), axes) for kind, axes in self._kinds]
        types = tuple(numba.types.Array(kind, axes, "A", readonly=True) if axes else kind for kind, axes in elements)
        options = {"error_model": "numpy", "nogil": True, "forceinline": True}
        try:
            return numba.njit([types], cache=True, **options)(function)
        except (RuntimeError, OSError):  # no folder can be written
            return numba.njit([types], **options)(function)


def compiled(signature: str) -> Callable[[F], F]:
    """`signature` lists the arguments' types, as in "u1[:, :], f8". Arrays are converted to them, and only read."""

    def wrap(function: F) -> F:
        _ALL.append(_Loop(function, signature))
        return cast(F, _ALL[-1])

    return wrap


def compile_all() -> None:
    """So that no tick has to wait for it."""
    for loop in _ALL:
        assert loop.native


def load_meanwhile() -> None:
    """Loads Numba in a thread, which gets on while the caller waits for the renderer and the networks."""
    Thread(target=_unchanged, args=(0.0,), name="numba").start()


@compiled("f8")
def _unchanged(value: float) -> float:
    return value
