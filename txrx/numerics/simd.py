"""Fixed-width vectors for Numba kernels: 64 lanes of an integer, or 16 of a float.

Numba's auto-vectoriser cannot keep a running minimum or sum in registers across an inner loop
over edges or constellation points; explicit vectors can. LLVM maps them to whatever the processor
has. Integer + and − saturate, and a scalar operand fills all lanes. Nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import models, overload, register_model

INT_LANES = 64
FLOAT_LANES = 16

Emit = Callable[..., Any]
# Kernels call an intrinsic without its first argument, so its own signature would mislead.
intrinsic: Callable[[Emit], Emit] = numba_intrinsic


class Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        self.is_float = isinstance(element, types.Float)
        self.lanes = FLOAT_LANES if self.is_float else INT_LANES
        super().__init__(f"Vector({element})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.element).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _as_vector(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    blank = ir.Constant(context.get_value_type(vector), ir.Undefined)
    scalar = context.cast(builder, value, given, vector.element)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(ir.IntType(32), vector.lanes)(None))


def _lanewise(emit: Emit, *given: Any) -> Any:
    """The signature and code generator of an operation on vectors of one type, and scalars."""
    vector = next(each for each in given if isinstance(each, Vector))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair, vector) for pair in pairs))

    return vector(*given), generate


def _unary(emit: Emit) -> Any:
    return intrinsic(lambda context, a: _lanewise(emit, a))


def _binary(emit: Emit) -> Any:
    return intrinsic(lambda context, a, b: _lanewise(emit, a, b))


def _is_float(value: Any) -> bool:
    return not isinstance(value.type.element, ir.IntType)


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    vector = values[0].type
    signature = ir.FunctionType(vector, [value.type for value in values])
    full_name = f"llvm.{name}.v{vector.count}{vector.element.intrinsic_name}"
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, full_name), values
    )


def _pick(builder: Any, relation: str, a: Any, b: Any, yes: Any, no: Any) -> Any:
    compare = builder.fcmp_ordered if _is_float(a) else builder.icmp_signed
    return builder.select(compare(relation, a, b), yes, no)


def _arithmetic(on_floats: str, on_integers: str = "") -> Emit:
    def emit(builder: Any, a: Any, b: Any) -> Any:
        if _is_float(a):
            return getattr(builder, on_floats)(a, b, flags=["contract"])
        return _llvm(builder, on_integers, a, b)

    return emit


def _overload_operator(operations: list[Any], emit: Emit) -> None:
    apply = _binary(emit)

    def implementation(a, b):  # type: ignore[no-untyped-def]
        if isinstance(a, Vector) or isinstance(b, Vector):
            return lambda a, b: apply(a, b)
        return None

    for operation in operations:
        overload(operation, jit_options={"no_cpython_wrapper": True})(implementation)


_overload_operator([operator.add, operator.iadd], _arithmetic("fadd", "sadd.sat"))
_overload_operator([operator.sub, operator.isub], _arithmetic("fsub", "ssub.sat"))
_overload_operator([operator.mul, operator.imul], _arithmetic("fmul"))
_overload_operator([operator.truediv], _arithmetic("fdiv"))

xor = _binary(lambda builder, a, b: builder.xor(a, b))
either = _binary(lambda builder, a, b: builder.or_(a, b))
excess = _binary(lambda builder, a, b: _llvm(builder, "usub.sat", a, b))  # max(a − b, 0), a, b ≥ 0
shift_right = _binary(lambda builder, a, b: builder.ashr(a, b))
minimum = _binary(lambda builder, a, b: _pick(builder, "<", a, b, a, b))
maximum = _binary(lambda builder, a, b: _pick(builder, ">", a, b, a, b))
negated = _unary(lambda builder, a: builder.neg(a))
filled = _binary(lambda builder, like, value: value)


@_unary
def absolute(builder: Any, a: Any) -> Any:
    """|a|; an integer must not be the most negative one."""
    if _is_float(a):
        return _llvm(builder, "fabs", a)
    return _pick(builder, "<", a, a.type(None), builder.neg(a), a)


def _selector(relation: str) -> Any:
    def emit(builder: Any, *values: Any) -> Any:
        return _pick(builder, relation, *values)

    return intrinsic(lambda context, a, b, yes, no: _lanewise(emit, a, b, yes, no))


if_less = _selector("<")
if_equal = _selector("==")


@_unary
def lane_numbers(builder: Any, like: Any) -> Any:
    return like.type([float(lane) for lane in range(like.type.count)])


@_unary
def partners(builder: Any, a: Any) -> Any:
    """Each even lane swapped with the next."""
    swapped = ir.VectorType(ir.IntType(32), a.type.count)(
        [lane ^ 1 for lane in range(a.type.count)]
    )
    return builder.shuffle_vector(a, a, swapped)


@intrinsic
def lane_sum(context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total, places = values[0], ir.VectorType(ir.IntType(32), vector.lanes)
        for step in (8, 4, 2, 1):
            others = places([lane ^ step for lane in range(vector.lanes)])
            total = builder.fadd(total, builder.shuffle_vector(total, total, others))
        return builder.extract_element(total, ir.IntType(32)(0))

    return vector.element(vector), generate


@intrinsic
def narrowed(context: Any, vector: Any) -> Any:
    """int16 to int8, with saturation."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        words = values[0].type
        clipped = _llvm(builder, "smin", _llvm(builder, "smax", values[0], words(-128)), words(127))
        return builder.trunc(clipped, context.get_value_type(signature.return_type))

    return Vector(types.int8)(vector), generate


@intrinsic
def widened(context: Any, vector: Any) -> Any:
    """int8 to int16."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sext(values[0], context.get_value_type(signature.return_type))

    return Vector(types.int16)(vector), generate


def _address(context: Any, builder: Any, signature: Any, values: Any, lanes: int) -> Any:
    array = context.make_array(signature.args[0])(context, builder, values[0])
    index = context.cast(builder, values[1], signature.args[1], types.intp)
    element = context.get_data_type(signature.args[0].dtype)
    return builder.bitcast(
        builder.gep(array.data, [index]), ir.VectorType(element, lanes).as_pointer()
    )


@intrinsic
def load(context: Any, array: Any, index: Any) -> Any:
    """The vector that starts at a flat `index` of a C-contiguous array."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values, vector.lanes), align=1)

    return (vector(array, index), generate) if array.layout == "C" else None


@intrinsic
def load_bytes(context: Any, array: Any, index: Any, mask: Any, like: Any) -> Any:
    """Bytes, ANDed with `mask`, as a vector of floats of the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        raw = builder.load(_address(context, builder, signature, values, like.lanes), align=1)
        byte = context.cast(builder, values[2], mask, types.uint8)
        first = builder.insert_element(raw, byte, ir.IntType(32)(0))
        masks = builder.shuffle_vector(first, raw, ir.VectorType(ir.IntType(32), like.lanes)(None))
        return builder.uitofp(builder.and_(raw, masks), context.get_value_type(like))

    usable = array.layout == "C" and array.dtype == types.uint8
    return (like(array, index, mask, like), generate) if usable else None


@intrinsic
def store(context: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, signature, values, vector.lanes), 1)

    usable = array.layout == "C" and array.dtype == vector.element
    return (types.none(array, index, vector), generate) if usable else None


@intrinsic
def any_negative(context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        signs = builder.icmp_signed("<", values[0], values[0].type(None))
        word = ir.IntType(vector.lanes)
        return builder.icmp_unsigned("!=", builder.bitcast(signs, word), word(0))

    return types.boolean(vector), generate


def _polynomial(builder: Any, x: Any, coefficients: list[float]) -> Any:
    total = x.type(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = _llvm(builder, "fmuladd", total, x, x.type(coefficient))
    return total


@_unary
def exp(builder: Any, x: Any) -> Any:
    """eˣ for x ≤ 0. In single precision it stops at e⁻⁸⁰, clear of slow subnormal numbers."""
    if isinstance(x.type.element, ir.DoubleType):
        return _llvm(builder, "exp", x)
    floats, words = x.type, ir.VectorType(ir.IntType(32), x.type.count)
    x = _pick(builder, ">", x, floats(-80.0), x, floats(-80.0))
    # Adding 1.5 · 2²³ leaves round(x/ln 2) in the low bits.
    shifted = _llvm(builder, "fmuladd", x, floats(1.4426950408889634), floats(12582912.0))
    octaves = builder.fsub(shifted, floats(12582912.0))
    rest = _llvm(builder, "fmuladd", octaves, floats(-0.6931471805599453), x)
    series = _polynomial(builder, rest, [1.0, 1.0, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720])
    exponent = builder.shl(builder.bitcast(shifted, words), words(23))
    return builder.bitcast(builder.add(builder.bitcast(series, words), exponent), floats)


@_unary
def log(builder: Any, x: Any) -> Any:
    """ln x for a normal x > 0, from x = 2ᵉ m with m near 1 and ln m = 2 atanh((m−1)/(m+1))."""
    if isinstance(x.type.element, ir.DoubleType):
        return _llvm(builder, "log", x)
    floats, words = x.type, ir.VectorType(ir.IntType(32), x.type.count)
    bits, root_half = builder.bitcast(x, words), words(0x3F3504F3)
    octaves = builder.ashr(builder.sub(bits, root_half), words(23))
    m = builder.bitcast(builder.sub(bits, builder.shl(octaves, words(23))), floats)
    s = builder.fdiv(builder.fsub(m, floats(1.0)), builder.fadd(m, floats(1.0)))
    series = builder.fmul(s, _polynomial(builder, builder.fmul(s, s), [2.0, 2 / 3, 2 / 5, 2 / 7]))
    scale = floats(0.6931471805599453)
    return _llvm(builder, "fmuladd", builder.sitofp(octaves, floats), scale, series)
