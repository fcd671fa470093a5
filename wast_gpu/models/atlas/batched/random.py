"""Random numbers as hashes of where they are used, so that all back ends draw the same."""

import math

import torch
from torch import Tensor

from wast_gpu.compiled.streams import COIN_1, COIN_2
from wast_gpu.models.atlas.plan import WORD
from wast_gpu.sampling import torch_streams
from wast_gpu.sampling.torch_streams import fold

_ALL = 2**WORD - 1


def uniform(key: Tensor, use: Tensor | int) -> Tensor:
    return torch_streams.uniform(fold(key, use))


def normal(key: Tensor, use: int) -> Tensor:
    child = fold(key, use)
    return (-2 * uniform(child, 0).log()).sqrt() * (2 * math.pi * uniform(child, 1)).cos()


def coins(key: Tensor, traits: range, chance: Tensor) -> Tensor:
    """(..., trait) booleans with these chances, from (..., 1) keys. The traits begin with a whole word.

    Back ends that work in bits draw one binary digit of 32 traits' numbers at a time, and stop as soon as all
    are decided. Here all 32 digits are drawn, and each square of digits is transposed.
    """
    words = -(-len(traits) // WORD)
    counter = torch.arange(traits.start, traits.start + WORD * words, device=key.device) ^ (WORD - 1)
    x = (key + counter) & _ALL
    x = (x ^ x >> 16) * COIN_1 & _ALL
    x = (x ^ x >> 15) * COIN_2 & _ALL
    x = x ^ x >> 16
    for width in (16, 8, 4, 2, 1):
        upper, lower = x.unflatten(-1, (-1, 2, width)).unbind(-2)
        differs = (upper >> width ^ lower) & _ALL // (2**width + 1)
        x = torch.stack([upper ^ differs << width, lower ^ differs], -2).flatten(-3)
    return x[..., : len(traits)] < (chance * 2.0**WORD).long().clamp(max=_ALL)
