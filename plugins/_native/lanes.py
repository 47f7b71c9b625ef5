"""Several numbers at once, as numba types on LLVM's generic vectors.

Vectors and numbers mix under the usual operators, and `where`, `root` and `nearest` take either, so one formula serves
one number or several. A comparison gives a mask, with a truth in each lane. There is no `if` on a mask.

float64 rounds alike on every processor. float32 products and sums may be fused, so use it only for bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .intrinsics import call, element, joined, shuffle, splat

Vector = Any
"""In annotations: a value of a type `Lanes`."""


class Lanes(types.Type):  # type: ignore[misc]
    """The type of `count` numbers of the type `scalar`."""

    def __init__(self, scalar: Any, count: int) -> None:
        super().__init__(f"Lanes({scalar}, {count})")
        self.scalar = scalar
        self.count = count


@register_model(Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Lanes) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.scalar).get_value_type(), kind.count))


def _common(*kinds: Any) -> Lanes | None:
    """The one type of vector among these, if all others are numbers."""
    vectors = {kind for kind in kinds if not isinstance(kind, types.Number)}
    return next(iter(vectors)) if len(vectors) == 1 and all(isinstance(kind, Lanes) for kind in vectors) else None


def _widened(context: Any, builder: Any, values: Any, kinds: Any, lanes: Any) -> list[Any]:
    return [
        value if kind == lanes else splat(builder, context.cast(builder, value, kind, lanes.scalar), lanes.count)
        for value, kind in zip(values, kinds, strict=True)
    ]


def _define(operation: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @type_callable(operation)
    def typing(context: Any) -> Any:
        def result(first: Any, second: Any) -> Any:
            lanes = _common(first, second)
            return Lanes(types.boolean, lanes.count) if lanes and compares else lanes

        return result

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes: Any = _common(*signature.args)
        return emit(builder, lanes.scalar, *_widened(context, builder, args, signature.args, lanes))

    for kinds in ((Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes)):
        lower_builtin(operation, *kinds)(generate)


def _instruction(name: str) -> Callable[..., Any]:
    def emit(builder: Any, scalar: Any, first: Any, second: Any) -> Any:
        if not isinstance(scalar, types.Float):
            return getattr(builder, name)(first, second)
        return getattr(builder, f"f{name}")(first, second, flags=("contract",) if scalar == types.float32 else ())

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    def emit(builder: Any, scalar: Any, first: Any, second: Any) -> Any:
        if isinstance(scalar, types.Float):
            return builder.fcmp_ordered(sign, first, second)
        return (builder.icmp_signed if scalar.signed else builder.icmp_unsigned)(sign, first, second)

    return emit


def _extreme(sign: str) -> Callable[..., Any]:
    compare = _comparison(sign)
    return lambda builder, scalar, first, second: builder.select(compare(builder, scalar, first, second), first, second)


for _name in ("add", "sub", "mul", "and_", "or_"):
    _define(getattr(operator, _name), _instruction(_name))
for _name in ("add", "sub"):
    _define(getattr(operator, f"i{_name}"), _instruction(_name))
for _name, _sign in {"lt": "<", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_sign), compares=True)
_define(operator.truediv, _instruction("div"))
_define(min, _extreme("<"))
_define(max, _extreme(">"))


@intrinsic
def where(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true if condition else if_false`, lane by lane. Two numbers are taken as float64."""
    if not isinstance(condition, Lanes):
        signature = types.float64(types.boolean, types.float64, types.float64)
        return signature, lambda context, builder, signature, args: builder.select(*args)
    lanes = _common(if_true, if_false) or Lanes(types.float64, condition.count)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(args[0], *_widened(context, builder, args[1:], signature.args[1:], lanes))

    return lanes(condition, if_true, if_false), generate


def _function(name: str) -> Any:
    @intrinsic
    def function(typing: Any, value: Any) -> Any:
        kind = value if isinstance(value, Lanes) else types.float64

        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            suffix = f"v{kind.count}f{kind.scalar.bitwidth}" if isinstance(kind, Lanes) else "f64"
            return call(builder, f"llvm.{name}.{suffix}", args[0].type, args[0])

        return kind(kind), generate

    return function


root = _function("sqrt")
"""The square root, or NaN."""
nearest = _function("rint")
"""The nearest whole number; the even one in a tie."""
floor = _function("floor")
"""The whole number at or below."""


def address(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    """That of `args[0][args[1]]`, as a pointer to the LLVM type `kind`."""
    return builder.bitcast(element(context, builder, signature, args), kind.as_pointer())


@intrinsic(prefer_literal=True)
def get_lanes(typing: Any, array: Any, index: Any, count: Any) -> Any:
    """`array[index : index + count]`, for a constant `count`."""
    lanes = Lanes(array.dtype, count.literal_value)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(address(context, builder, signature, args, context.get_value_type(lanes)), align=2)

    return lanes(array, types.intp, count), generate


@intrinsic
def put_lanes(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """The reverse of `get_lanes`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], address(context, builder, signature, args, args[2].type), align=2)

    return types.void(array, types.intp, Lanes(array.dtype, vector.count)), generate


@intrinsic
def vector_of(typing: Any, numbers: Any) -> Any:
    """A tuple as a vector."""
    lanes = Lanes(numbers.dtype, numbers.count)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        vector = ir.Constant(context.get_value_type(lanes), ir.Undefined)
        for index in range(lanes.count):
            vector = builder.insert_element(vector, builder.extract_value(args[0], index), ir.IntType(32)(index))
        return vector

    return lanes(numbers), generate


@intrinsic
def lane(typing: Any, vector: Any, index: Any) -> Any:
    """`vector[index]`."""
    return vector.scalar(vector, types.intp), lambda context, builder, signature, args: builder.extract_element(*args)


def _conversion(old: Any, new: Any) -> str:
    """LLVM's instruction. The types differ in width, or the old one is a signed integer and the new one a float."""
    narrows = new.bitwidth < old.bitwidth
    if isinstance(old, types.Float):
        return "fptrunc" if narrows else "fpext"
    if isinstance(new, types.Float):
        return "sitofp"
    return "trunc" if narrows else "sext" if old.signed else "zext"


@intrinsic
def converted(typing: Any, vector: Any, scalar: Any) -> Any:
    """Each number as the NumPy type `scalar`."""
    lanes = Lanes(scalar.instance_type, vector.count)

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return getattr(builder, _conversion(vector.scalar, lanes.scalar))(args[0], context.get_value_type(lanes))

    return lanes(vector, scalar), generate


@intrinsic
def viewed(typing: Any, value: Any, scalar: Any) -> Any:
    """The bits of each number as the NumPy type `scalar`, which is as wide."""
    kind = Lanes(scalar.instance_type, value.count) if isinstance(value, Lanes) else scalar.instance_type

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(kind))

    return kind(value, scalar), generate


@intrinsic
def least_lane(typing: Any, vector: Any) -> Any:
    """The least of a vector of uint32."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return call(builder, f"llvm.vector.reduce.umin.v{vector.count}i32", ir.IntType(32), args[0])

    return types.uint32(vector), generate


@intrinsic
def mask_bits(typing: Any, mask: Any) -> Any:
    """An integer with bit n set if lane n is true."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.zext(builder.bitcast(args[0], ir.IntType(mask.count)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def dot(typing: Any, first: Any, second: Any) -> Any:
    """The scalar product of the first three lanes of float64, as (x + y) + z."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        products = builder.fmul(*args)
        x, y, z = (builder.extract_element(products, ir.IntType(32)(axis)) for axis in range(3))
        return builder.fadd(builder.fadd(x, y), z)

    return types.float64(first, second), generate


@intrinsic
def gather_differences(typing: Any, table: Any, indices: Any, at: Any, own: Any, scale: Any) -> Any:
    """`(rows[indices[at : at + 8]] − rows[own]) * scale` as four float32 vectors, one for each column.

    `table` has rows of four int32, whose differences wrap around. The loads are plain ones, which are quicker than many
    processors' own gather.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data, numbers = (context.make_array(signature.args[n])(context, builder, args[n]).data for n in (0, 1))
        rows = builder.bitcast(data, ir.VectorType(ir.IntType(32), 4).as_pointer())
        first = builder.gep(numbers, [args[2]])

        def row(offset: int) -> Any:
            number = builder.load(builder.gep(first, [ir.IntType(32)(offset)]))
            return builder.load(builder.gep(rows, [builder.zext(number, ir.IntType(64))]), align=4)

        origin = joined(builder, [builder.load(builder.gep(rows, [args[3]]), align=4)] * 2)
        factors = joined(builder, [args[4]] * 2)
        pairs = [builder.sub(joined(builder, [row(offset), row(offset + 4)]), origin) for offset in range(4)]
        a, b, c, d = (builder.fmul(builder.sitofp(pair, factors.type), factors) for pair in pairs)
        columns = []
        for interleaving in ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]):
            halves = shuffle(builder, a, b, interleaving), shuffle(builder, c, d, interleaving)
            columns.append(shuffle(builder, *halves, [0, 1, 8, 9, 4, 5, 12, 13]))
            columns.append(shuffle(builder, *halves, [2, 3, 10, 11, 6, 7, 14, 15]))
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(Lanes(types.float32, 8), 4)(table, indices, types.intp, types.intp, scale), generate
