"""Compilation on first use, cached on disk, safe from any thread or process."""

import hashlib
import logging
import os
import threading
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.core import event

_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A child forked in mid-compilation would inherit locks that nobody releases.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )

_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def helper(function: Callable[..., Any]) -> Any:
    """Mark a function that kernels call. Keep it in their file: the cache tracks only that."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_FLAGS)(function)


def read_only(array: np.ndarray) -> np.ndarray:
    """Return a view that lets one compiled variant serve writable inputs too."""
    view = array.view()
    view.flags.writeable = False
    return view


class _Announcer(event.Listener):
    said = False

    def on_start(self, event: object) -> None:
        if not self.said:
            logging.getLogger("uncast").info("Compiling for this kind of image (first use only).")
        self.said = True

    def on_end(self, event: object) -> None:
        pass


class Kernel:
    """A function compiled separately for each combination of argument types.

    Each combination gets cache files of its own. numba numbers the entries of a
    shared file without a lock, so processes compiling at once could swap them.
    """

    def __init__(self, function: Any) -> None:
        self._function = function
        self._variants: dict[tuple[Any, ...], Callable[..., Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        return self.for_arguments(*arguments)(*arguments)

    def for_arguments(self, *arguments: Any) -> Callable[..., Any]:
        signature = tuple(numba.typeof(argument) for argument in arguments)
        if signature not in self._variants:
            with _lock:
                if signature not in self._variants:
                    self._variants[signature] = self._compile(signature)
        return self._variants[signature]

    def _compile(self, signature: tuple[Any, ...]) -> Callable[..., Any]:
        copy = FunctionType(self._function.__code__, self._function.__globals__)
        copy.__qualname__ += "_" + hashlib.sha256(str(signature).encode()).hexdigest()[:10]
        with event.install_listener("numba:compile", _Announcer()):
            try:
                return numba.njit([signature], cache=True, **_FLAGS)(copy)
            except (RuntimeError, OSError):  # no cache folder can be written
                return numba.njit([signature], **_FLAGS)(copy)
