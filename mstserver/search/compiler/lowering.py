"""Makes machine code with Numba, which it teaches to pass the whole state as one pointer.

Numba would pass a NamedTuple of forty arrays as some three hundred arguments and count references to each.
Here compiled code gets the address of `layout.directory(state)` instead, and allocates nothing.
`NUMBA_BOUNDSCHECK=1` checks every index.
"""

from __future__ import annotations

import functools
import gc
import operator
from collections.abc import Callable
from typing import Any, get_args, get_origin

import numba
from numba import types
from numba.core import cgutils
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
    typeof_impl,
)

from mstserver.search.compiler.layout import Grid, Table, dtype_of, hints_of
from mstserver.search.compiler.loader import SYMBOL
from mstserver.search.compiler.native import Marked

_OPTIONS = {
    "nopython": True,
    "_nrt": False,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_cpython_wrapper": True,
}
_GC_THRESHOLD = 200_000
"""Numba makes millions of objects that live on, which the collector would otherwise walk again and again."""

_WORD = cgutils.intp_t
_ADDRESS, _SIZE, _WIDTH, _ENTRY_WORDS = range(4)


class _StateType(types.Type):
    """Points at the directory of a NamedTuple."""

    def __init__(self, state: Any) -> None:
        self.state = state
        super().__init__(state.__name__)


class _ArrayType(types.Type):
    """Points at one entry of the directory."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"array of {item}")


@register_model(_StateType)
@register_model(_ArrayType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


def _numba_type(hint: Any) -> Any:
    if hasattr(hint, "_fields"):
        return _StateType(hint)
    if hint is type(None):
        return types.none
    if get_origin(hint) is tuple:
        return types.Tuple([_numba_type(part) for part in get_args(hint)])
    item = numba.from_dtype(dtype_of(hint))
    return _ArrayType(item) if get_origin(hint) in (Table, Grid) else item


def _read(builder: Any, entry: Any, word: int) -> Any:
    value = builder.load(builder.gep(entry, [_WORD(word)]))
    # The directory never changes, so the optimiser may keep addresses in registers across stores.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


def _locate(context: Any, builder: Any, item: Any, entry: Any, index: Any) -> Any:
    if numba.config.BOUNDSCHECK:
        cgutils.do_boundscheck(context, builder, index, _read(builder, entry, _SIZE))
    first = builder.inttoptr(_read(builder, entry, _ADDRESS), context.get_data_type(item).as_pointer())
    return builder.gep(first, [index], inbounds=True)


@infer_getattr
class _StateFields(AttributeTemplate):
    key = _StateType

    def generic_resolve(self, kind: Any, name: str) -> Any:
        fields = hints_of(kind.state)
        return _numba_type(fields[name]) if name in fields else None


@lower_getattr_generic(_StateType)
def _get_field(context: Any, builder: Any, kind: Any, directory: Any, name: str) -> Any:
    fields = hints_of(kind.state)
    entry = builder.gep(directory, [_WORD(_ENTRY_WORDS * list(fields).index(name))])
    field = _numba_type(fields[name])
    return entry if isinstance(field, _ArrayType) else _locate(context, builder, field, entry, _WORD(0))


def _locate_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (array, kind), (entry, index) = signature.args[:2], arguments[:2]
    if isinstance(kind, types.BaseTuple):
        parts = zip(cgutils.unpack_tuple(builder, index), kind, strict=True)
        row, column = (context.cast(builder, part, part_kind, types.int64) for part, part_kind in parts)
        index = builder.add(builder.mul(row, _read(builder, entry, _WIDTH)), column)
    else:
        index = context.cast(builder, index, kind, types.int64)
    return _locate(context, builder, array.item, entry, index)


@type_callable(operator.getitem)
def _type_get_item(context: Any) -> Any:
    return lambda array, index: array.item if isinstance(array, _ArrayType) else None


@type_callable(operator.setitem)
def _type_set_item(context: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, _ArrayType) else None


@lower_builtin(operator.getitem, _ArrayType, types.Any)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return context.unpack_value(
        builder, signature.return_type, _locate_item(context, builder, signature, arguments)
    )


@lower_builtin(operator.setitem, _ArrayType, types.Any, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = signature.args[0].item
    value = context.cast(builder, arguments[2], signature.args[2], item)
    context.pack_value(builder, item, value, _locate_item(context, builder, signature, arguments))
    return context.get_dummy_value()


def _signature_of(function: Callable[..., Any]) -> Any:
    *arguments, result = map(_numba_type, hints_of(function).values())
    return result(*arguments)


class _Annotated(CPUDispatcher):
    """Compiles on first use, once: Numba would compile again for each integer width and each literal."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        if not self.overloads:
            self.compile(_signature_of(self.py_func))
            self._can_compile = False
        return super().get_call_template(args, kws)

    def add_overload(self, result: Any) -> None:
        """A fragment has no entry point, so callers find it under its Python function."""
        self.overloads[tuple(result.signature.args)] = result._replace(entry_point=self.py_func)
        self.targetctx.insert_user_function(self.py_func, result.fndesc, [result.library])


class _Fragment(JITCodeLibrary):
    """Code that is only ever linked into an entry.

    Numba would optimise each function, and make machine code of it, together with all that it calls. That
    repeats the work at every level of calls. With Numba 0.68's own pipeline, in place of this class and the
    two around it, compiling took 117 s against 52 s in the same run, which is why they override private
    methods and the version is pinned.
    """

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _FragmentCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _Fragment(self.state.targetctx.codegen(), "fragment")
        self.state.flags.no_compile = True
        return super().define_pipelines()


@functools.cache
def _fragment(marked: Marked) -> Any:
    options = _OPTIONS | {"forceinline": marked.is_inlined}
    return _Annotated(marked.function, targetoptions=options, pipeline_class=_FragmentCompiler)


@typeof_impl.register(Marked)
def _type_marked(marked: Marked, context: Any) -> Any:
    return types.Dispatcher(_fragment(marked))


class _Whole(_Fragment):
    """An entry with all that it calls. It is optimised, and `loader` links it in Numba's place."""

    _optimize_final_module = JITCodeLibrary._optimize_final_module


def machine_code(entry: Any) -> bytes:
    """An object file for this processor, in which the marked function is called `SYMBOL`."""
    usual_thresholds = gc.get_threshold()
    gc.set_threshold(_GC_THRESHOLD)
    try:
        with global_compiler_lock:
            fragment = _fragment(entry)
            fragment.compile(_signature_of(entry.function))
            [result] = fragment.overloads.values()
            result.library._ensure_finalized()
            whole = _Whole(result.library.codegen, "whole")
            whole._final_module.link_in(result.library._final_module, preserve=True)
            whole.get_function(result.fndesc.mangled_name).name = SYMBOL
            whole.finalize()
            _refuse_runtime(whole._final_module)
            return bytes(whole.codegen._tm.emit_object(whole._final_module))
    finally:
        gc.set_threshold(*usual_thresholds)


def _refuse_runtime(module: Any) -> None:
    """A call of Numba's own helpers would work in this process, and crash one that has not imported Numba."""
    outside = [function.name for function in module.functions if function.is_declaration]
    if helpers := [name for name in outside if name.startswith(("numba_", "NRT_", "Py", "_Py", "_ZN"))]:
        raise TypeError(f"compiled code may not use Numba's runtime, and calls {', '.join(helpers)}")
