"""Kernels: Python functions that become machine code on first use.

They are traced (see ``tracing``) and handed straight to LLVM. That takes some milliseconds for
each, so nothing is kept on disk and a new install is as quick as an old one. This is the only
module that imports llvmlite. Every caller of a kernel asks `can_compile` first, and has a way
in numpy.
"""

import ctypes
import itertools
import logging
import os
import re
import struct
import threading
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from uncast._kernels.tracing import Code, Memory, Value

# Every kernel takes the address of its arguments, each in a slot of 64 bits, and returns an
# integer. ctypes releases the GIL for the call.
_Function = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)

_OLDEST_LLVMLITE = (0, 45)

_serial_numbers = itertools.count()
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    # A child forked in mid-compilation would inherit locks that nobody releases.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


def can_compile() -> bool:
    """Whether kernels can run here. ``UNCAST_COMPILE=0`` says no without trying."""
    if os.environ.get("UNCAST_COMPILE") == "0":
        return False
    with _lock:
        return _compiler_works()


@cache
def _compiler_works() -> bool:
    """Whether llvmlite is there, is recent enough, and may run the code that it makes."""
    try:
        import llvmlite

        if tuple(map(int, re.findall(r"\d+", llvmlite.__version__))) < _OLDEST_LLVMLITE:
            raise ImportError(f"llvmlite {llvmlite.__version__} is too old")
        from llvmlite import binding

        # Where executable memory is forbidden, LLVM compiles anyway and the first call crashes.
        binding.check_jit_execution()
        _engine()
    except Exception as error:  # a missing library and a refusing system raise many kinds
        logging.getLogger("uncast").info("Using numpy, as nothing can be compiled: %s", error)
        return False
    return True


class Call:
    """A compiled kernel with its arguments, which it keeps alive."""

    def __init__(self, address: int, arguments: list[Any]) -> None:
        self._arguments = arguments
        self._slots = (ctypes.c_int64 * len(arguments))(*map(_slot, arguments))
        self.addresses = address, ctypes.addressof(self._slots)

    def __call__(self) -> int:
        function, slots = self.addresses
        return _Function(function)(slots)

    def replace_first(self, *arguments: Any) -> None:
        """Give the first arguments new values of the same dtypes, which is quicker than binding.

        The caller keeps these alive, and replaces them again before any later call.
        """
        self._slots[: len(arguments)] = [_slot(argument) for argument in arguments]


class Kernel:
    """Decorates a function to be compiled.

    Its positional arguments are given at run time: contiguous arrays, which it sees as ``Memory``;
    numbers, which it sees as ``Value``; and named tuples of those. Its keyword arguments are
    constants. It is compiled once for each combination of dtypes and constants.
    """

    def __init__(self, function: Callable[..., Value | None]) -> None:
        self._function = function
        self._addresses: dict[tuple[Any, ...], int] = {}

    def __call__(self, *arguments: Any, **constants: Any) -> int:
        return self.bind(*arguments, **constants)()

    def bind(self, *arguments: Any, **constants: Any) -> Call:
        """Return a call that can be made later, and more than once."""
        flat = [x for item in arguments for x in (item if isinstance(item, tuple) else [item])]
        variant = *map(_kind, flat), *constants.items()
        if variant not in self._addresses:
            if not can_compile():
                raise RuntimeError("A kernel was called where nothing can be compiled.")
            with _lock:
                if variant not in self._addresses:
                    self._addresses[variant] = _compile(self._traced(arguments, constants))
        return Call(self._addresses[variant], flat)

    def _traced(self, arguments: tuple[Any, ...], constants: dict[str, Any]) -> Code:
        """Run the function on stand-ins for its arguments, and return the code that it wrote."""
        code, numbers = Code(), itertools.count()
        slots = Memory(code, "%slots", np.dtype(np.int64))

        def stand_in(argument: Any) -> Any:
            if isinstance(argument, tuple):
                return type(argument)(*map(stand_in, argument))
            slot, (is_array, dtype) = slots[next(numbers)], _kind(argument)
            if is_array:
                return Memory(code, code.assign(f"inttoptr {slot} to ptr"), dtype)
            return (slot.view(float) if dtype.kind == "f" else slot).astype(dtype)

        result = self._function(*map(stand_in, arguments), **constants)
        code.lines.append(f"ret {'i64 0' if result is None else result}")
        return code


def _kind(argument: Any) -> tuple[bool, np.dtype]:
    """Return whether an argument is an array, and its dtype."""
    if not isinstance(argument, np.ndarray):
        return False, np.dtype(type(argument))
    if not is_plain(argument):
        raise TypeError("A kernel's arrays must be contiguous, aligned and in native byte order.")
    return True, argument.dtype


def is_plain(array: np.ndarray) -> bool:
    """Whether a kernel can take an array as it is."""
    flags = array.flags
    return flags.c_contiguous and flags.aligned and array.dtype.isnative


def as_plain(array: np.ndarray, dtype: DTypeLike) -> np.ndarray:
    """Return an array as a kernel can take it, copied only if it has to be."""
    if array.dtype == dtype and is_plain(array):
        return array
    return np.require(array, dtype, ["C_CONTIGUOUS", "ALIGNED"])


def _slot(argument: Any) -> int:
    """Return an array's address, a float's bits as a float64, or an integer."""
    if isinstance(argument, np.ndarray):
        return argument.ctypes.data
    if isinstance(argument, (float, np.floating)):
        return struct.unpack("q", struct.pack("d", argument))[0]
    return int(argument)


def _compile(code: Code) -> int:
    """Return the address of the machine code, which lasts as long as the process."""
    from llvmlite import binding

    engine, name = _engine(), f"kernel{next(_serial_numbers)}"
    lines = [*code.declarations, f"define i64 @{name}(ptr %slots) nounwind {{", *code.lines, "}"]
    module = binding.parse_assembly("\n".join(lines))
    module.verify()
    engine.add_module(module)
    engine.finalize_object()
    return engine.get_function_address(name)


def _processor() -> tuple[str, str]:
    """Return LLVM's name for this processor, and its features."""
    from llvmlite import binding

    try:
        return binding.get_host_cpu_name(), binding.get_host_cpu_features().flatten()
    except RuntimeError:  # the system does not tell
        return "", ""


@cache
def _engine() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    target = binding.Target.from_triple(binding.get_process_triple())
    machine = target.create_target_machine(*_processor(), opt=2, jit=True)
    return binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
