"""Rows of bits, one bit for each trait of a block. A row is WIDTH words of 32 bits, and one vector."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from wast_gpu.compiled.bundle import Bundle
from wast_gpu.compiled.jit import inline, inner, intrinsic
from wast_gpu.compiled.lanes import WIDTH, Lanes, cast, load, lowest_bit, store

BLOCK = 32 * WIDTH  # traits
DIGITS = 62  # binary digits of a chance, as `coins` takes it

# Numba mixes unsigned and signed integers into floats, so every stored index passes through this.
signed: Any = np.int64


@inline
def row(rows: np.ndarray, index: int) -> Any:
    return load(rows, (index, 0))


@inline
def put(rows: np.ndarray, index: int, value: Any) -> None:
    store(rows, (index, 0), value)


@inline
def nobody(block: Bundle) -> Any:
    return row(block.classes, 0)


@inline
def everyone(block: Bundle) -> Any:
    """The block's traits, which may be fewer than the bits of a row."""
    return row(block.classes, len(block.classes) - 1)


@inline
def without(bits: Any, others: Any) -> Any:
    return bits & (others ^ -1)


@intrinsic
def some(typing: Any, bits: Any) -> Any:
    """Whether any bit is set."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(BLOCK)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], whole), whole(0))

    return types.boolean(bits), generate


@intrinsic
def reinterpret(typing: Any, vector: Any, like: Any) -> Any:
    """The same bits, as a vector of the type that `like`, a vector or an array, holds."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))

    return Lanes(like.dtype)(vector, like), generate


@intrinsic
def count_ones(typing: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.int64(types.int64), generate


@intrinsic
def count_traits(typing: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.trunc(builder.ctpop(builder.bitcast(arguments[0], ir.IntType(BLOCK))), ir.IntType(64))

    return types.int64(bits), generate


@intrinsic
def _long_word(typing: Any, bits: Any, index: Any) -> Any:
    """The bits of 64 traits."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = ir.VectorType(ir.IntType(64), WIDTH // 2)
        place = cgutils.alloca_once(builder, words)
        builder.store(builder.bitcast(arguments[0], words), place)
        return builder.load(builder.gep(builder.bitcast(place, words.element.as_pointer()), [arguments[1]]))

    return types.int64(bits, types.int64), generate


@inline
def has(rows: np.ndarray, index: int, trait: int) -> int:
    return signed(rows[index, trait >> 5]) >> (trait & 31) & 1


@inline
def flip(rows: np.ndarray, index: int, trait: int, wanted: int) -> None:
    """Flips one bit, if `wanted` is 1."""
    rows[index, trait >> 5] ^= wanted << (trait & 31)


@inline
def members(block: Bundle, bits: Any) -> int:
    """Writes the traits whose bits are set to `block.listed`, and counts them."""
    listed = block.listed
    count = 0
    for index in range(WIDTH // 2):
        word = _long_word(bits, index)
        while word:
            listed[np.uint64(count)] = 64 * index + lowest_bit(word)
            count += 1
            word &= word - 1
    return count


@inline
def _exchange(rows: np.ndarray, step: int, mask: int) -> None:
    for index in range(16):
        low = index + (index & -step)
        first = row(rows, low)
        second = row(rows, low + step)
        differ = ((first >> step) ^ second) & mask
        put(rows, low, first ^ (differ << step))
        put(rows, low + step, second ^ differ)


@inner
def transpose(rows: np.ndarray) -> None:
    """Turns 32 rows so that `turned` reads each trait's 32 bits as one word. See Hacker's Delight, 7-3."""
    _exchange(rows, 16, 0x0000FFFF)
    _exchange(rows, 8, 0x00FF00FF)
    _exchange(rows, 4, 0x0F0F0F0F)
    _exchange(rows, 2, 0x33333333)
    _exchange(rows, 1, 0x55555555)


@inline
def turned(rows: np.ndarray, trait: int) -> int:
    return signed(rows[trait & 31, trait >> 5])


@inner
def coins(block: Bundle, wanted: Any, first: int, second: int, third: int) -> Any:
    """A fresh bit for each wanted trait, which is set with the chance that is given for its class.

    A trait takes the k-th binary digit of its chance with probability 2^-k, so half of the traits are
    settled at each digit. The random bits are those of Doty-Humphrey's sfc32, one generator to a word.
    """
    dice = block.dice
    a = row(dice, 0)
    b = row(dice, 1)
    c = row(dice, 2)
    counter = row(dice, 3)
    opened = cast(0, dice)
    digit = DIGITS
    while digit and some(wanted):
        digit -= 1
        noise = a + b + counter
        a = b ^ (b >> 9)
        b = c + (c << 3)
        c = ((c << 21) | (c >> 11)) + noise
        counter += 1
        # The classes whose chance has a 1 at this digit.
        classes = (first >> digit & 1) | (second >> digit & 1) << 1 | (third >> digit & 1) << 2
        opened |= wanted & noise & row(block.classes, classes)
        wanted = without(wanted, noise)
    put(dice, 0, a)
    put(dice, 1, b)
    put(dice, 2, c)
    put(dice, 3, counter)
    return opened


@inline
def edge_coins(block: Bundle, wanted: Any, pair: int) -> Any:
    """For the wanted traits, a draw from the prior of whether an edge is open."""
    cut = block.graph.cut
    return coins(block, wanted, cut[pair, 0], cut[pair, 1], cut[pair, 2])
