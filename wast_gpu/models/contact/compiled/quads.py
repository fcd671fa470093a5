"""Vectors with one lane for each of the four classes. Two of them take the operators of `compiled.lanes`."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import models, register_model

from wast_gpu.compiled.jit import intrinsic
from wast_gpu.compiled.lanes import INDEX, Lanes

CLASSES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), CLASSES)


class Quad(Lanes):
    def __init__(self) -> None:
        self.dtype = types.float64
        types.Type.__init__(self, "Quad")


@register_model(Quad)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Quad) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def _shuffled(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(INDEX, CLASSES), lanes))


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = [context.cast(builder, arguments[axis], signature.args[axis], types.intp) for axis in (1, 2)]
    pointer = cgutils.get_item_pointer(context, builder, signature.args[0], array, index, wraparound=False)
    return builder.bitcast(pointer, _VECTOR.as_pointer())


@intrinsic
def read(typing: Any, array: Any, row: Any, start: Any) -> Any:
    """array[row, start : start + CLASSES]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=8)

    return Quad()(array, row, start), generate


@intrinsic
def write(typing: Any, array: Any, row: Any, start: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[3], _pointer(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(array, row, start, Quad()), generate


@intrinsic
def alike(typing: Any, value: Any) -> Any:
    """The same number in each class."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, ir.Undefined), arguments[0], INDEX(0))
        return _shuffled(builder, first, [0, 0, 0, 0])

    return Quad()(types.float64), generate


@intrinsic
def total(typing: Any, quad: Any) -> Any:
    """The sum over the classes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        halves = builder.fadd(arguments[0], _shuffled(builder, arguments[0], [2, 3, 2, 3]))
        return builder.fadd(*(builder.extract_element(halves, INDEX(lane)) for lane in (0, 1)))

    return types.float64(Quad()), generate
