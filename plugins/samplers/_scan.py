"""A look at 4 × 4 cells at once, in float32 vectors of generic LLVM IR.

It only nominates a target. The flight is then computed exactly, and any doubt goes to the exact search, so the
trajectory does not depend on the processor or on rounding.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from harness import DIAMETER

from .._intrinsics import call

DOUBT = 1 << 17
"""Ticks. Two disks whose bounds are this close are left to the exact search."""
SLACK = 1 << 13
"""Ticks. It covers float32 rounding over three diameters, which is about 512 a step."""
NOTHING = 4 * (2**31 - 16)

_I32, _F32 = ir.IntType(32), ir.FloatType()
_INTS, _FLOATS = ir.VectorType(_I32, 16), ir.VectorType(_F32, 16)


def _shuffle(builder: Any, first: Any, second: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(lanes)), lanes))


def _splat(builder: Any, value: Any) -> Any:
    vector = builder.insert_element(ir.Constant(ir.VectorType(value.type, 16), ir.Undefined), value, _I32(0))
    return _shuffle(builder, vector, vector, [0] * 16)


def _coordinates(builder: Any, data: Any, starts: list[Any]) -> list[Any]:
    """The x and the y of the four cells from each start on. Each load runs four words over, into allocated memory."""
    rows = [builder.load(builder.bitcast(builder.gep(data, [start]), _INTS.as_pointer()), align=4) for start in starts]
    pick = [16 * row + 3 * cell + word for word in (0, 1) for row in (0, 1) for cell in range(4)]
    low, high = _shuffle(builder, rows[0], rows[1], pick), _shuffle(builder, rows[2], rows[3], pick)
    return [_shuffle(builder, low, high, [*range(at, at + 8), *range(at + 16, at + 24)]) for at in (0, 8)]


@intrinsic
def scan(typing: Any, cells: Any, starts: Any, x: Any, y: Any, width: Any, height: Any) -> Any:
    """For a disk at (x, y) from the corner of the first cell, return (bound, lane, alone).

    No disk in these cells is reached before `bound` ticks, which is `NOTHING` if none is in the way. `lane` is
    4 · row + column of the likely first, and `alone` says that no other is reached before `bound + DOUBT`.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        xs, ys = _coordinates(builder, data, [builder.extract_value(args[1], row) for row in range(4)])
        x, y, width, height = (_splat(builder, builder.sitofp(arg, _F32)) for arg in args[2:])

        def floats(value: float) -> Any:
            return ir.Constant(_FLOATS, [float(value)] * 16)

        def ints(value: int) -> Any:
            return ir.Constant(_INTS, [value] * 16)

        def from_disk(coordinates: Any, steps: list[int], size: Any, own: Any) -> Any:
            corners = builder.fmul(ir.Constant(_FLOATS, [float(step) for step in steps]), size)
            return builder.fadd(builder.sitofp(coordinates, _FLOATS), builder.fsub(corners, own))

        dx = from_disk(xs, [lane % 4 for lane in range(16)], width, x)
        dy = from_disk(ys, [lane // 4 for lane in range(16)], height, y)
        square = builder.fsub(floats((DIAMETER + SLACK) ** 2), builder.fmul(dy, dy))  # too large, and so is b
        flight = builder.fsub(dx, call(builder, "llvm.sqrt.v16f32", _FLOATS, square))
        # A disk in the way is at least 2¹⁶ ticks ahead, the least contact distance.
        in_way = builder.and_(builder.fcmp_ordered(">", dx, floats(1 << 15)), builder.fcmp_ordered(">", square, floats(0)))
        in_way = builder.and_(in_way, builder.icmp_signed(">=", xs, ints(0)))
        # A key is a quarter of the flight, to fit in int32, with the lane in its last four bits.
        quarters = builder.and_(builder.fptosi(builder.fmul(flight, floats(0.25)), _INTS), ints(-16))
        keys = builder.select(in_way, builder.or_(quarters, ir.Constant(_INTS, list(range(16)))), ints(2**31 - 1))
        key = call(builder, "llvm.vector.reduce.smin.v16i32", _I32, keys)
        close = builder.icmp_signed("<=", builder.sub(keys, ints(DOUBT // 4 + 16)), _splat(builder, key))
        mask = builder.bitcast(close, ir.IntType(16))
        alone = builder.icmp_unsigned("==", builder.and_(mask, builder.sub(mask, mask.type(1))), mask.type(0))
        key = builder.sext(key, ir.IntType(64))
        bound = builder.shl(builder.and_(key, key.type(-16)), key.type(2))
        return context.make_tuple(builder, signature.return_type, [bound, builder.and_(key, key.type(15)), alone])

    result = types.Tuple((types.int64, types.int64, types.boolean))
    return result(cells, types.UniTuple(types.intp, 4), types.int64, types.int64, types.int64, types.int64), generate
