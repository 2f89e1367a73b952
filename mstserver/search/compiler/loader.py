"""Links machine code into this process, and calls it without the interpreter's lock."""

from __future__ import annotations

import ctypes
import pickle
from collections.abc import Callable

SYMBOL = "mstserver_entry"

_RETURNED = 0


class _Raised(ctypes.Structure):
    """The start of Numba's record of an exception."""

    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def link(code: bytes, integers: int) -> Callable[..., float]:
    """The function in `lowering.machine_code`: it takes a directory's address and so many integers."""
    from llvmlite import binding as llvm  # type: ignore[import-untyped]

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = engine.get_function_address(SYMBOL)
    # The engine owns the code, which a thread may run until the process ends.
    engine.detach()

    # Numba's functions return a status, and take the places for their result and their exception first.
    raised_type = ctypes.POINTER(_Raised)
    places = ctypes.POINTER(ctypes.c_double), ctypes.POINTER(raised_type)
    prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *places, ctypes.c_void_p, *[ctypes.c_int64] * integers)
    function = prototype(address)

    def call(*arguments: int) -> float:
        result, raised = ctypes.c_double(), raised_type()
        if function(result, raised, *arguments) != _RETURNED:
            kind, details, _ = pickle.loads(ctypes.string_at(raised.contents.pickled, raised.contents.size))
            raise kind(*details or ())
        return result.value

    return call
