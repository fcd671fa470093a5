"""A row of 256 traits as one vector, with the operators &, |, ^ and ~. In memory it is four int64."""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from wast_gpu.compiled.jit import inline, intrinsic
from wast_gpu.compiled.lanes import WIDTH
from wast_gpu.compiled.streams import COIN_1, COIN_2
from wast_gpu.models.atlas.plan import BLOCK, WORD

PARTS = BLOCK // 64
DIGITS = 32  # of a coin's chance
COUNT_BITS = 10
_WORDS = BLOCK // WORD
_LONG = ir.IntType(64)
_SHORT = ir.IntType(WORD)
_VECTOR = ir.VectorType(_SHORT, _WORDS)
_LONGS = ir.VectorType(_LONG, PARTS)


class Row(types.Type):
    def __init__(self) -> None:
        super().__init__("TraitRow")


ROW = Row()


@register_model(Row)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Row) -> None:
        super().__init__(manager, kind, _VECTOR)


def _define(function: Any, emit: Any) -> None:
    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda left, right: ROW if left == right == ROW else None

    lower_builtin(function, Row, Row)(lambda context, builder, signature, values: emit(builder, *values))


for _name, _emit in {"and": ir.IRBuilder.and_, "or": ir.IRBuilder.or_, "xor": ir.IRBuilder.xor}.items():
    _define(getattr(operator, f"__{_name}__"), _emit)
    _define(getattr(operator, f"__i{_name}__"), _emit)
type_callable(operator.invert)(lambda context: lambda row: ROW if row == ROW else None)
lower_builtin(operator.invert, Row)(lambda context, builder, signature, values: builder.not_(*values))


def _pointer(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    index = context.cast(builder, values[1], signature.args[1], types.int64)
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [index])


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(ir.Undefined), builder.trunc(value, _SHORT), _SHORT(0))
    return builder.shuffle_vector(first, first, _VECTOR(None))


@intrinsic
def load(typing: Any, rows: Any, index: Any) -> Any:
    """One of (row, PARTS) rows."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, values), align=8)

    return ROW(rows, index), generate


@intrinsic
def store(typing: Any, rows: Any, index: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _pointer(context, builder, signature, values), align=8)
        return context.get_dummy_value()

    return types.none(rows, index, ROW), generate


@intrinsic
def everywhere(typing: Any, number: Any, place: Any) -> Any:
    """All traits if an integer has a 1 at this one of its lowest 32 places, and otherwise none."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        on_top = builder.shl(
            _repeated(builder, values[0]), _repeated(builder, builder.sub(_LONG(31), values[1]))
        )
        return builder.ashr(on_top, _VECTOR([31] * _WORDS))

    return ROW(types.int64, types.int64), generate


@intrinsic
def nobody(typing: Any) -> Any:
    return ROW(), lambda *_: _VECTOR(None)


@intrinsic
def anybody(typing: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        whole = ir.IntType(BLOCK)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], whole), whole(0))

    return types.boolean(ROW), generate


@intrinsic
def counts(typing: Any, rows: Any) -> Any:
    """The traits in each of a tuple of up to six rows, as one integer with COUNT_BITS for each."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def call(name: str, result: Any, value: Any) -> Any:
            kind = ir.FunctionType(result, [_LONGS])
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [value])

        total = _LONGS(None)
        for index, row in enumerate(cgutils.unpack_tuple(builder, values[0])):
            each = call(f"llvm.ctpop.v{PARTS}i64", _LONGS, builder.bitcast(row, _LONGS))
            total = builder.add(total, builder.shl(each, _LONGS([COUNT_BITS * index] * PARTS)))
        return call(f"llvm.vector.reduce.add.v{PARTS}i64", _LONG, total)

    return types.int64(rows), generate


@inline
def count(row: Any) -> int:
    return counts((row,))


@intrinsic
def part(typing: Any, row: Any, index: Any) -> Any:
    """64 of the traits, as an integer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(builder.bitcast(values[0], _LONGS), values[1])

    return types.int64(ROW, types.int64), generate


def _words_at(context: Any, builder: Any, row: Any, places: Any) -> Any:
    """row[places]. AVX2 does that in one step, which LLVM fails to see inside a loop."""
    if "+avx2" in context.codegen().magic_tuple()[2]:
        kind = ir.FunctionType(_VECTOR, [_VECTOR, _VECTOR])
        permute = cgutils.get_or_insert_function(builder.module, kind, "llvm.x86.avx2.permd")
        return builder.call(permute, [row, places])
    words = _VECTOR(ir.Undefined)
    for lane in map(_SHORT, range(_WORDS)):
        word = builder.extract_element(row, builder.extract_element(places, lane))
        words = builder.insert_element(words, word, lane)
    return words


@intrinsic
def pick(typing: Any, row: Any, traits: Any) -> Any:
    """A row's bits at a vector of int32 traits, as 0 and 1."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        halves = []
        for start in range(0, WIDTH, _WORDS):
            half = builder.shuffle_vector(values[1], values[1], _VECTOR(list(range(start, start + _WORDS))))
            words = _words_at(context, builder, values[0], builder.udiv(half, _VECTOR([WORD] * _WORDS)))
            shifted = builder.lshr(words, builder.urem(half, _VECTOR([WORD] * _WORDS)))
            halves.append(builder.and_(shifted, _VECTOR([1] * _WORDS)))
        return builder.shuffle_vector(*halves, values[1].type(list(range(WIDTH))))

    return traits(ROW, traits), generate


@intrinsic
def _hashed(typing: Any, counter: Any) -> Any:
    """The `lowbias32` hash of counter + DIGITS × word, for each word."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        x = builder.add(_repeated(builder, values[0]), _VECTOR(list(range(0, DIGITS * _WORDS, DIGITS))))
        for shift, factor in ((16, COIN_1), (15, COIN_2), (16, 1)):
            x = builder.xor(x, builder.lshr(x, _VECTOR([shift] * _WORDS)))
            x = builder.mul(x, _VECTOR([factor] * _WORDS))
        return x

    return ROW(types.int64), generate


@inline
def _cut(chance: float) -> int:
    return min(int(chance * 2.0**DIGITS), 2**DIGITS - 1)


@inline
def coins(key: int, block: int, groups: Any, chances: Any) -> Any:
    """A coin for each trait of three disjoint groups, which have three chances.

    A trait's random number has one binary digit in each of a series of random rows. It is compared with the
    chance from the top, and half of the traits are decided at each digit.
    """
    first, second, third = groups
    cuts = _cut(chances[0]), _cut(chances[1]), _cut(chances[2])
    counter = key + DIGITS * _WORDS * block
    undecided = first | second | third
    heads = nobody()
    for start in range(0, DIGITS, 4):
        if not anybody(undecided):
            break
        for digit in range(start, start + 4):  # four at a time, since a wrong guess at the end costs more
            place = DIGITS - 1 - digit
            given = first & everywhere(cuts[0], place)
            given |= second & everywhere(cuts[1], place)
            given |= third & everywhere(cuts[2], place)
            differs = undecided & (given ^ _hashed(counter + digit))
            heads |= differs & given
            undecided ^= differs
    return heads


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    """An array's first element. Numba spends longer on an index into the array than on what it finds."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.make_array(signature.args[0])(context, builder, values[0]).data

    return types.CPointer(array.dtype)(array), generate


@inline
def bit(rows: Any, index: int, trait: int) -> int:
    """0 or 1, for one of a block's traits."""
    return pointer(rows)[PARTS * index + (trait >> 6)] >> (trait & 63) & 1


@inline
def flip(rows: Any, index: int, trait: int, whether: int) -> None:
    pointer(rows)[PARTS * index + (trait >> 6)] ^= whether << (trait & 63)


@inline
def put(rows: Any, index: int, trait: int, value: int) -> None:
    flip(rows, index, trait, bit(rows, index, trait) ^ value)


@inline
def run_gates(rows: Any, blocks: Any, colouring: Any, turn: int, written: int) -> None:
    """Works out one edge's or node's circuit in a tuple of blocks. written: the row of the first gate."""
    gates = colouring.gates
    for gate in range(colouring.gate_starts[turn], colouring.gate_starts[turn + 1]):
        old, a, b = gates[gate, 0], gates[gate, 1], gates[gate, 2]
        for index in range(len(blocks)):
            own = rows[blocks[index]]
            store(own, written, load(own, old) | (load(own, a) & load(own, b)))
        written += 1
