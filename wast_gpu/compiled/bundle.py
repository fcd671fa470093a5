"""Named arrays and scalars that compiled code receives as one pointer.

Numba passes a tuple of arrays by value and counts references to each, which slows both compilation
and calls. A bundle is a table of addresses: `bundle.name` reads from it in Python and compiled code.
"""

import hashlib
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core import cgutils
from numba.core.imputils import lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

from wast_gpu.compiled.jit import intrinsic

WORD = ir.IntType(64)
ROW = 4  # an address and up to three sizes
ALIGNMENT = 64


class BundleType(types.Type):
    def __init__(self, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = {name: (index, numba_type) for index, (name, numba_type) in enumerate(members)}
        super().__init__("Bundle" + hashlib.sha256(repr(members).encode()).hexdigest()[:12])


@cache
def _type_of(members: tuple[tuple[str, Any], ...]) -> BundleType:
    return BundleType(members)


class Bundle:
    """Owns copies of its members: arrays, scalars and other bundles. Assignment writes in place."""

    def __init__(self, **members: Any) -> None:
        held = {name: item if isinstance(item, Bundle) else _aligned(item) for name, item in members.items()}
        table = np.zeros((len(held), ROW), np.int64)
        numba_types = []
        for row, (name, item) in zip(table, held.items(), strict=True):
            if isinstance(item, Bundle):
                row[0], numba_type = item.address, item._numba_type_
            else:
                row[: 1 + item.ndim] = item.ctypes.data, *item.shape
                numba_type = from_dtype(item.dtype)
                numba_type = types.Array(numba_type, item.ndim, "C") if item.ndim else numba_type
            numba_types.append((name, numba_type))
        vars(self).update(
            held, _table=table, address=table.ctypes.data, _numba_type_=_type_of(tuple(numba_types))
        )

    def __getattr__(self, name: str) -> Any:
        raise AttributeError(name)

    def __setattr__(self, name: str, value: Any) -> None:
        getattr(self, name)[...] = value


def _aligned(value: Any) -> np.ndarray:
    """A copy that starts on a cache line and shares none with another thread's arrays."""
    value = np.asarray(value)
    raw = np.zeros(value.nbytes + 2 * ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % ALIGNMENT
    copy = raw[start : start + value.nbytes].view(value.dtype).reshape(value.shape)
    if value.any():  # untouched pages take no memory
        copy[...] = value
    return copy


@register_model(BundleType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: BundleType) -> None:
        super().__init__(manager, numba_type, WORD.as_pointer())


@unbox(BundleType)
def _unbox(numba_type: BundleType, value: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(value, "address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(c.builder.bitcast(pointer, WORD.as_pointer()))


@infer_getattr
class _Members(AttributeTemplate):
    key = BundleType

    def generic_resolve(self, numba_type: BundleType, name: str) -> Any:  # type: ignore[override]
        return numba_type.members[name][1] if name in numba_type.members else None


def _read(builder: Any, table: Any, index: int, column: int = 0) -> Any:
    word = builder.load(builder.gep(table, [WORD(ROW * index + column)]))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@lower_getattr_generic(BundleType)
def _get(context: Any, builder: Any, numba_type: BundleType, table: Any, name: str) -> Any:
    index, member = numba_type.members[name]
    address = _read(builder, table, index)
    if isinstance(member, BundleType):
        return builder.inttoptr(address, WORD.as_pointer())
    if not isinstance(member, types.Array):
        pointer = builder.inttoptr(address, context.get_data_type(member).as_pointer())
        return context.unpack_value(builder, member, pointer)
    element = context.get_data_type(member.dtype)
    shape = [_read(builder, table, index, 1 + axis) for axis in range(member.ndim)]
    strides = [WORD(context.get_abi_sizeof(element))]
    for size in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], size))
    array = context.make_array(member)(context, builder)
    populate_array(array, builder.inttoptr(address, element.as_pointer()), shape, strides, strides[-1], None)
    return array._getvalue()


@lower_setattr_generic(BundleType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    index, member = signature.args[0].members[name]
    pointer = builder.inttoptr(
        _read(builder, arguments[0], index), context.get_data_type(member).as_pointer()
    )
    context.pack_value(
        builder, member, context.cast(builder, arguments[1], signature.args[1], member), pointer
    )


def address_of(function: Any, bundle: Bundle) -> int:
    """Compiles an `entry` that takes (bundle, integer) and returns nothing, for use with `call`."""
    signature = (bundle._numba_type_, types.int64)
    function.compile(signature)
    compiled = function.overloads[signature]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def call(typing: Any, address: Any, bundle: Any, number: Any) -> Any:
    """Calls through `address_of`. A direct call would compile the callee again inside each caller."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        takes = signature.args[1:]
        numba_type = context.call_conv.get_function_type(types.none, takes)
        function = builder.inttoptr(arguments[0], numba_type.as_pointer())
        status, _ = context.call_conv.call_function(builder, function, types.none, takes, arguments[1:])
        with cgutils.if_unlikely(builder, status.is_error):
            context.call_conv.return_status_propagate(builder, status)
        return context.get_dummy_value()

    return types.none(types.int64, bundle, types.int64), generate
