"""A float64 for each of `WIDTH` chains in one vector, and how such vectors are read and written."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from .intrinsics import joined, shuffle, splat
from .jit import target_features
from .lanes import Lanes, address

WIDTH = 8 if "+avx512f" in target_features() else 4
"""What one of the processor's registers holds. It changes the speed, and no result."""
REALS = Lanes(types.float64, WIDTH)
Real = Any
"""In annotations: a number, or a vector of them."""

_I32 = ir.IntType(32)
_F64 = ir.DoubleType()
_REALS = ir.VectorType(_F64, WIDTH)


@intrinsic
def get_reals(typing: Any, array: Any, index: Any) -> Any:
    """`array[index : index + WIDTH]` of a float64 or int32 array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        values = builder.load(address(context, builder, signature, args, kind), align=4)
        return values if kind == _REALS else builder.sitofp(values, _REALS)

    return REALS(array, types.intp), generate


@intrinsic
def put_reals(typing: Any, array: Any, index: Any, values: Any) -> Any:
    """`array[index : index + WIDTH] = values`, for a float64, float32 or int32 array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind = ir.VectorType(context.get_data_type(array.dtype), WIDTH)
        convert = builder.fptosi if array.dtype == types.int32 else builder.fptrunc
        converted = args[2] if kind == _REALS else convert(args[2], kind)
        builder.store(converted, address(context, builder, signature, args, kind), align=4)

    return types.void(array, types.intp, REALS), generate


@intrinsic
def put_points(typing: Any, array: Any, index: Any, x: Any, y: Any) -> Any:
    """Store x and y as a pair of float32 in each word of an int64 array: one word for numbers, more for vectors."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        count = WIDTH if x == REALS else 1
        parts = args[2:] if x == REALS else [splat(builder, part, WIDTH) for part in args[2:]]
        xs, ys = (builder.fptrunc(part, ir.VectorType(ir.FloatType(), WIDTH)) for part in parts)
        points = shuffle(builder, xs, ys, [slot + half for slot in range(count) for half in (0, WIDTH)])
        builder.store(points, address(context, builder, signature, args, points.type), align=8)

    return types.void(array, types.intp, x, y), generate


def _halves(context: Any, builder: Any, signature: Any, args: Any) -> list[list[Any]]:
    """The pointers of the two halves of each record that `args[1][args[2] : args[2] + WIDTH]` names."""
    records, indices = (context.make_array(signature.args[n])(context, builder, args[n]).data for n in (0, 1))
    pairs = builder.bitcast(records, ir.ArrayType(ir.VectorType(_F64, 2), 2).as_pointer())
    first = builder.gep(indices, [args[2]])
    numbers = [builder.zext(builder.load(builder.gep(first, [_I32(slot)])), ir.IntType(64)) for slot in range(WIDTH)]
    return [[builder.gep(pairs, [number, _I32(half)]) for number in numbers] for half in (0, 1)]


def _unpacked(builder: Any, first: Any, second: Any) -> list[Any]:
    """[a0 a1 a2 …], [b0 b1 b2 …] as [a0 b0 a2 b2 …], [a1 b1 a3 b3 …]: half a transposition, one instruction each."""
    evens = [slot + side for slot in range(0, WIDTH, 2) for side in (0, WIDTH)]
    return [shuffle(builder, first, second, [slot + odd for slot in evens]) for odd in (0, 1)]


@intrinsic
def gather(typing: Any, records: Any, indices: Any, at: Any) -> Any:
    """The fields of the records `indices[at : at + WIDTH]`, a vector for each. A record is four float64.

    It is made of plain loads, which are quicker than many processors' own gather.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        fields = []
        for pointers in _halves(context, builder, signature, args):
            pairs = [builder.load(pointer, align=8) for pointer in pointers]
            fields += _unpacked(builder, joined(builder, pairs[::2]), joined(builder, pairs[1::2]))
        return context.make_tuple(builder, signature.return_type, fields)

    return types.UniTuple(REALS, 4)(records, indices, types.intp), generate


@intrinsic
def scatter(typing: Any, records: Any, indices: Any, at: Any, fields: Any) -> Any:
    """The reverse of `gather`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for half, pointers in enumerate(_halves(context, builder, signature, args)):
            both = _unpacked(builder, *(builder.extract_value(args[3], 2 * half + field) for field in (0, 1)))
            for slot, pointer in enumerate(pointers):
                upper, odd = divmod(slot, 2)
                builder.store(shuffle(builder, both[odd], both[odd], [2 * upper, 2 * upper + 1]), pointer, align=8)

    return types.void(records, indices, types.intp, fields), generate
