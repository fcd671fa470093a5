"""Vectors of WIDTH numbers for compiled code, with the usual operators.

They are LLVM vectors, so they become AVX or NEON registers on any CPU. A scalar beside a vector is
repeated across the lanes in the vector's own type. Integer lanes are unsigned and wrap around.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from wast_gpu.compiled.jit import intrinsic

WIDTH = 16
INDEX = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


MASK = Lanes(types.boolean)


@register_model(Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Lanes) -> None:
        super().__init__(
            manager, numba_type, ir.VectorType(manager.lookup(numba_type.dtype).get_value_type(), WIDTH)
        )


def _widest(*numba_types: Any) -> Any:
    """The vector type among `numba_types`, if there is exactly one."""
    found = {numba_type for numba_type in numba_types if isinstance(numba_type, Lanes)}
    return found.pop() if len(found) == 1 else None


def _spread(context: Any, builder: Any, value: Any, numba_type: Any, target: Lanes) -> Any:
    if isinstance(numba_type, Lanes):
        return value
    empty = ir.Constant(context.get_value_type(target), ir.Undefined)
    first = builder.insert_element(empty, context.cast(builder, value, numba_type, target.dtype), INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INDEX, WIDTH), None))


def _define(function: Any, on_floats: Callable[..., Any], on_integers: Any, result: Any = None) -> None:
    """Teaches numba a binary operation, given what to emit for (builder, left, right)."""

    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda left, right: _widest(left, right) and (result or _widest(left, right))

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numba_type = _widest(*signature.args)
        values = [
            _spread(context, builder, *pair, numba_type)
            for pair in zip(arguments, signature.args, strict=True)
        ]
        return (on_floats if isinstance(numba_type.dtype, types.Float) else on_integers)(builder, *values)

    for pair in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(function, *pair)(generate)


def _fused(name: str) -> Callable[..., Any]:
    return lambda builder, left, right: getattr(builder, name)(left, right, flags=["contract"])


def _on_floats(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


def _on_integers(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.icmp_unsigned(symbol, left, right)


def _extreme(name: str) -> Callable[..., Any]:
    """As an intrinsic: LLVM turns a compare, a select and a store into a masked store, which is slow."""

    def emit(builder: Any, left: Any, right: Any) -> Any:
        suffix = f"v{WIDTH}f{32 if isinstance(left.type.element, ir.FloatType) else 64}"
        numba_type = ir.FunctionType(left.type, [left.type, left.type])
        function = cgutils.get_or_insert_function(builder.module, numba_type, f"llvm.{name}.{suffix}")
        return builder.call(function, [left, right], fastmath=["nnan", "nsz"])

    return emit


def minimum(left: Any, right: Any) -> Any:
    """Lane by lane, of floats without NaN. Only compiled code can call it."""


def maximum(left: Any, right: Any) -> Any:
    """Lane by lane, of floats without NaN. Only compiled code can call it."""


for _name, _float, _integer in [
    ("add", "fadd", "add"),
    ("sub", "fsub", "sub"),
    ("mul", "fmul", "mul"),
    ("truediv", "fdiv", "udiv"),
    ("and", "", "and_"),
    ("or", "", "or_"),
    ("xor", "", "xor"),
    ("lshift", "", "shl"),
    ("rshift", "", "lshr"),
]:
    for _form in (f"__{_name}__", f"__i{_name}__"):
        _define(getattr(operator, _form), _fused(_float), getattr(ir.IRBuilder, _integer))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _define(getattr(operator, _name), _on_floats(_symbol), _on_integers(_symbol), MASK)
_define(minimum, _extreme("minnum"), None)
_define(maximum, _extreme("maxnum"), None)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    numba_type = _widest(yes, no)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = (
            _spread(context, builder, arguments[side], signature.args[side], numba_type) for side in (1, 2)
        )
        return builder.select(arguments[0], *sides)

    return numba_type(mask, yes, no), generate


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """A mask as an integer, with lane 0 in the lowest bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """The place of a non-zero integer's lowest set bit."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], cgutils.true_bit)

    return types.int64(types.int64), generate


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return vector.dtype(vector, types.int64), generate


@intrinsic
def largest(typing: Any, vector: Any) -> Any:
    """The largest lane of a float vector without NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numba_type = ir.FunctionType(arguments[0].type.element, [arguments[0].type])
        name = f"llvm.vector.reduce.fmax.v{WIDTH}f{vector.dtype.bitwidth}"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, numba_type, name), arguments, fastmath=["nnan"]
        )

    return vector.dtype(vector), generate


@intrinsic
def cast(typing: Any, value: Any, like: Any) -> Any:
    """A scalar or vector, as a vector of the type that `like`, a vector or an array, holds."""
    target = Lanes(like.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not isinstance(value, Lanes) or value == target:
            return _spread(context, builder, arguments[0], value, target)
        if isinstance(value.dtype, types.Integer):
            return builder.sitofp(arguments[0], context.get_value_type(target))  # for values below 2³¹
        change = builder.fpext if value.dtype.bitwidth < target.dtype.bitwidth else builder.fptrunc
        return change(arguments[0], context.get_value_type(target))

    return target(value, like), generate


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """2 to a float vector's nearest integers, and those integers."""
    width = exponent.dtype.bitwidth
    digits, bias = {32: (23, 127), 64: (52, 1023)}[width]

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats, integers = arguments[0].type, ir.VectorType(ir.IntType(width), WIDTH)
        magic = ir.Constant(floats, [1.5 * 2.0**digits + bias] * WIDTH)  # leaves the integer in the low bits
        rounded = builder.fadd(arguments[0], magic)
        power = builder.shl(builder.bitcast(rounded, integers), ir.Constant(integers, [digits] * WIDTH))
        parts = builder.bitcast(power, floats), builder.fsub(rounded, magic)
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(exponent, 2)(exponent), generate


@intrinsic
def split(typing: Any, vector: Any) -> Any:
    """A positive float64 vector as mantissas in [1, 2) and exponents of 2, both float64."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        floats, integers = arguments[0].type, ir.VectorType(ir.IntType(64), WIDTH)
        digits, fraction, one, magic = (
            ir.Constant(integers, [value] * WIDTH) for value in (52, 2**52 - 1, 1023 << 52, 1075 << 52)
        )
        raw = builder.bitcast(arguments[0], integers)
        mantissa = builder.bitcast(builder.or_(builder.and_(raw, fraction), one), floats)
        biased = builder.bitcast(builder.or_(builder.lshr(raw, digits), magic), floats)  # 2⁵² + its field
        exponent = builder.fsub(biased, ir.Constant(floats, [2.0**52 + 1023] * WIDTH))
        return context.make_tuple(builder, signature.return_type, (mantissa, exponent))

    return types.UniTuple(vector, 2)(vector), generate


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    numba_type, where_ = signature.args[:2]
    if hasattr(where_, "types"):  # a tuple of indices
        index = list(zip(cgutils.unpack_tuple(builder, arguments[1]), where_, strict=True))
    else:
        index = [(arguments[1], where_)]
    array = context.make_array(numba_type)(context, builder, arguments[0])
    place = [context.cast(builder, *part, types.intp) for part in index]
    pointer = cgutils.get_item_pointer(context, builder, numba_type, array, place, wraparound=False)
    return builder.bitcast(pointer, context.get_value_type(Lanes(numba_type.dtype)).as_pointer())


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """WIDTH elements along the last axis, from array[index] on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=4)

    return Lanes(array.dtype)(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Writes a vector, or WIDTH copies of a scalar, from array[index] on."""
    if isinstance(value, Lanes) and value.dtype != array.dtype:
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = _spread(context, builder, arguments[2], value, Lanes(array.dtype))
        builder.store(vector, _pointer(context, builder, signature, arguments), align=4)
        return context.get_dummy_value()

    return types.none(array, index, value), generate


@intrinsic
def gather(typing: Any, array: Any, indices: Any, start: Any) -> Any:
    """array[indices[start : start + WIDTH]], for one-dimensional arrays."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = context.make_array(array)(context, builder, arguments[0]).data
        places = context.make_array(indices)(context, builder, arguments[1]).data
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        for step in range(WIDTH):
            place = builder.load(builder.gep(places, [builder.add(arguments[2], arguments[2].type(step))]))
            place = context.cast(builder, place, indices.dtype, types.intp)
            vector = builder.insert_element(vector, builder.load(builder.gep(values, [place])), INDEX(step))
        return vector

    return Lanes(array.dtype)(array, indices, types.int64), generate


def padded(count: int) -> int:
    """The next multiple of WIDTH."""
    return -(-count // WIDTH) * WIDTH
