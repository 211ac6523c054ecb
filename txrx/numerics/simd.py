"""Operations on fixed-width vectors, for Numba kernels: 64 lanes of an integer, or 16 of a float.

Numba's auto-vectoriser cannot keep a running minimum or sum in registers across an inner loop
over edges or constellation points; explicit vectors can. LLVM maps them to whatever the processor
has. Integer + and − saturate, and a scalar operand fills all lanes. Nothing checks bounds.

A kernel calls each function here without its first parameter, `builder` or `typing_context`.
vector_type.py explains those and the decorators, and docs/simd.md the whole layer.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types

from txrx.numerics.vector_type import FLOAT_LANES as FLOAT_LANES
from txrx.numerics.vector_type import (
    INT32,
    Vector,
    binary,
    broadcast,
    call_llvm,
    intrinsic,
    is_float,
    overload_operator,
    quaternary,
    select,
    shuffled,
    unary,
    vector_pointer,
)
from txrx.numerics.vector_type import INT_LANES as INT_LANES

# Memory. A typing function that returns None refuses its arguments, and Numba raises a TypingError.

ANY_ALIGNMENT = 1  # bytes; by default LLVM assumes that a vector starts at a multiple of its size


@intrinsic
def load(typing_context: Any, array_type: Any, index_type: Any) -> Any:
    """load(array, index): the vector that starts at a flat index of a C-contiguous array."""
    if array_type.layout != "C":
        return None
    vector_type = Vector(array_type.dtype)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = vector_pointer(context, builder, signature, values, vector_type.lanes)
        return builder.load(pointer, align=ANY_ALIGNMENT)

    return vector_type(array_type, index_type), lower


@intrinsic
def load_bytes(
    typing_context: Any, array_type: Any, index_type: Any, mask_type: Any, like_type: Any
) -> Any:
    """load_bytes(array, index, mask, like): uint8 values AND `mask`, as floats like `like`."""
    if array_type.layout != "C" or array_type.dtype != types.uint8:
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = vector_pointer(context, builder, signature, values, like_type.lanes)
        loaded = builder.load(pointer, align=ANY_ALIGNMENT)
        mask = context.cast(builder, values[2], mask_type, types.uint8)
        masked = builder.and_(loaded, broadcast(builder, mask, like_type.lanes))
        return builder.uitofp(masked, context.get_value_type(like_type))  # unsigned to float

    return like_type(array_type, index_type, mask_type, like_type), lower


@intrinsic
def store(typing_context: Any, array_type: Any, index_type: Any, vector_type: Any) -> Any:
    """store(array, index, vector): write at a flat index of a C-contiguous array of its type."""
    if array_type.layout != "C" or array_type.dtype != vector_type.element:
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = vector_pointer(context, builder, signature, values, vector_type.lanes)
        builder.store(values[2], pointer, align=ANY_ALIGNMENT)

    return types.none(array_type, index_type, vector_type), lower


@binary
def filled(builder: Any, like: Any, value: Any) -> Any:
    """A vector of the type of `like`, with the scalar `value` in every lane."""
    return value  # `binary` has broadcast it


@unary
def lane_numbers(builder: Any, like: Any) -> Any:
    """0, 1, 2, … as a float vector of the type of `like`."""
    return like.type([float(lane) for lane in range(like.type.count)])


# Arithmetic.

# This flag lets LLVM fuse a product and a sum into one instruction, which rounds only once.
MAY_FUSE = ("contract",)


@binary
def _add(builder: Any, a: Any, b: Any) -> Any:
    """a + b. Integers saturate: 100 + 100 is 127 in int8."""
    if is_float(a):
        return builder.fadd(a, b, flags=MAY_FUSE)
    return call_llvm(builder, "sadd.sat", a, b)


@binary
def _subtract(builder: Any, a: Any, b: Any) -> Any:
    """a − b. Integers saturate: −100 − 100 is −128 in int8."""
    if is_float(a):
        return builder.fsub(a, b, flags=MAY_FUSE)
    return call_llvm(builder, "ssub.sat", a, b)


@binary
def _multiply(builder: Any, a: Any, b: Any) -> Any:
    """a · b, for floats."""
    return builder.fmul(a, b, flags=MAY_FUSE)


@binary
def _divide(builder: Any, a: Any, b: Any) -> Any:
    """a/b, for floats."""
    return builder.fdiv(a, b, flags=MAY_FUSE)


overload_operator(_add, operator.add, operator.iadd)
overload_operator(_subtract, operator.sub, operator.isub)
overload_operator(_multiply, operator.mul, operator.imul)
overload_operator(_divide, operator.truediv)


@binary
def excess(builder: Any, a: Any, b: Any) -> Any:
    """max(a − b, 0), for integers a, b ≥ 0. It is one unsigned, saturating subtraction."""
    return call_llvm(builder, "usub.sat", a, b)


@unary
def negated(builder: Any, a: Any) -> Any:
    """−a, for integers. It does not saturate: the most negative integer stays as it is."""
    return builder.neg(a)


@unary
def absolute(builder: Any, a: Any) -> Any:
    """|a|. As with `negated`, the most negative integer stays as it is."""
    if is_float(a):
        return call_llvm(builder, "fabs", a)
    zeros = a.type(None)
    return select(builder, "<", a, zeros, builder.neg(a), a)


# The bits of integers.


@binary
def xor(builder: Any, a: Any, b: Any) -> Any:
    """a ^ b. It is negative where the signs of a and b differ."""
    return builder.xor(a, b)


@binary
def either(builder: Any, a: Any, b: Any) -> Any:
    """a | b. It is negative where a or b is."""
    return builder.or_(a, b)


@binary
def shift_right(builder: Any, a: Any, bits: Any) -> Any:
    """a >> bits, which keeps the sign and rounds down."""
    return builder.ashr(a, bits)


@intrinsic
def narrowed(typing_context: Any, vector_type: Any) -> Any:
    """narrowed(vector): int16 to int8, with saturation."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = values
        clipped = call_llvm(builder, "smax", vector, vector.type(types.int8.minval))
        clipped = call_llvm(builder, "smin", clipped, vector.type(types.int8.maxval))
        return builder.trunc(clipped, context.get_value_type(signature.return_type))

    return Vector(types.int8)(vector_type), lower


@intrinsic
def widened(typing_context: Any, vector_type: Any) -> Any:
    """widened(vector): int8 to int16, with the same values."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = values
        return builder.sext(vector, context.get_value_type(signature.return_type))  # sign-extend

    return Vector(types.int16)(vector_type), lower


# Comparisons. A kernel cannot branch lane by lane, so it computes both sides and selects.


@binary
def minimum(builder: Any, a: Any, b: Any) -> Any:
    """The smaller of a and b, or b if either is NaN."""
    return select(builder, "<", a, b, a, b)


@binary
def maximum(builder: Any, a: Any, b: Any) -> Any:
    """The larger of a and b, or b if either is NaN."""
    return select(builder, ">", a, b, a, b)


@quaternary
def if_less(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """np.where(a < b, yes, no)."""
    return select(builder, "<", a, b, yes, no)


@quaternary
def if_equal(builder: Any, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """np.where(a == b, yes, no)."""
    return select(builder, "==", a, b, yes, no)


# Across lanes.


@unary
def partners(builder: Any, a: Any) -> Any:
    """Each even lane swapped with the next: lanes 1, 0, 3, 2, …"""
    return shuffled(builder, a, [lane ^ 1 for lane in range(a.type.count)])


@intrinsic
def lane_sum(typing_context: Any, vector_type: Any) -> Any:
    """lane_sum(vector): the sum of a float vector's lanes, as a scalar.

    Each lane adds the one that is 8 lanes away, then 4, 2 and 1, after which all hold the sum.
    """

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (total,) = values
        distance = vector_type.lanes // 2
        while distance:
            other_lanes = [lane ^ distance for lane in range(vector_type.lanes)]
            total = builder.fadd(total, shuffled(builder, total, other_lanes))
            distance //= 2
        return builder.extract_element(total, INT32(0))

    return vector_type.element(vector_type), lower


@intrinsic
def any_negative(typing_context: Any, vector_type: Any) -> Any:
    """any_negative(vector): whether any lane of an integer vector is below 0."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        (vector,) = values
        is_negative = builder.icmp_signed("<", vector, vector.type(None))
        # That is one bit for each lane. Read as one integer, it is 0 only if no bit is set.
        word = ir.IntType(vector_type.lanes)
        return builder.icmp_unsigned("!=", builder.bitcast(is_negative, word), word(0))

    return types.boolean(vector_type), lower


# exp and log. LLVM's own call the C library once for each lane, so float32 has vector forms here.
# A float32 is 2ⁿ (1 + fraction). From the top, its bits are the sign, n + 127, and the fraction.

FRACTION_BITS = 23  # so adding n << 23 to a float32's bits multiplies it by 2ⁿ
LOG2_E = 1.4426950408889634  # 1/ln 2

# e⁻⁸⁰ is 1.8e-35. Below e⁻⁸⁷ a float32 is subnormal, which is slow and has no exponent to add to.
LOWEST_EXP_ARGUMENT = -80.0
# From 2²³ to 2²⁴ the float32 numbers are the integers. A small number plus the middle of that range
# is therefore rounded to an integer n, and the low bits of the sum are n in two's complement.
ROUNDER = 1.5 * 2**FRACTION_BITS
# 1/k!, the Taylor series of eʳ. For |r| ≤ (ln 2)/2 the next term, r⁷/7!, is at most 1.2e-7.
EXP_SERIES = (1.0, 1.0, 1 / 2, 1 / 6, 1 / 24, 1 / 120, 1 / 720)

ROOT_HALF_BITS = 0x3F3504F3  # the bits of the float32 √½
# 2/(2k + 1), the series of 2 atanh(s)/s in s². For |s| ≤ 0.172 the next term, 2s⁹/9, is below 3e-8.
LOG_SERIES = (2.0, 2 / 3, 2 / 5, 2 / 7)


def _multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, in one instruction if the processor has it."""
    return call_llvm(builder, "fmuladd", a, b, c)


def _polynomial(builder: Any, x: Any, coefficients: tuple[float, ...]) -> Any:
    """Σ coefficients[k] xᵏ, by Horner's rule."""
    total = x.type(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = _multiply_add(builder, total, x, x.type(coefficient))
    return total


@unary
def exp(builder: Any, x: Any) -> Any:
    """eˣ for x ≤ 0. In float32 it stops at e⁻⁸⁰, and so is never 0.

    With n = round(x/ln 2) and r = x − n ln 2, eˣ = 2ⁿ eʳ. A short series gives eʳ, since
    |r| ≤ (ln 2)/2, and n is then added to its exponent.
    """
    if isinstance(x.type.element, ir.DoubleType):
        return call_llvm(builder, "exp", x)
    floats = x.type
    integers = ir.VectorType(INT32, floats.count)
    lowest = floats(LOWEST_EXP_ARGUMENT)
    minus_ln_2 = floats(-0.6931471805599453)

    x = select(builder, ">", x, lowest, x, lowest)
    n_plus_rounder = _multiply_add(builder, x, floats(LOG2_E), floats(ROUNDER))
    n = builder.fsub(n_plus_rounder, floats(ROUNDER))
    r = _multiply_add(builder, n, minus_ln_2, x)
    exp_r = _polynomial(builder, r, EXP_SERIES)
    # The shift moves n up to the exponent's place, and pushes ROUNDER's own bits out at the top.
    n_as_exponent = builder.shl(builder.bitcast(n_plus_rounder, integers), integers(FRACTION_BITS))
    result_bits = builder.add(builder.bitcast(exp_r, integers), n_as_exponent)
    return builder.bitcast(result_bits, floats)


@unary
def log(builder: Any, x: Any) -> Any:
    """ln x for a finite x > 0 that is not subnormal. In float32, any other x gives a wrong number.

    With x = 2ⁿ m and √½ ≤ m < √2, ln x = n ln 2 + ln m. Then ln m = 2 atanh(s) for
    s = (m − 1)/(m + 1), which has a short series, since |s| ≤ 0.172.
    """
    if isinstance(x.type.element, ir.DoubleType):
        return call_llvm(builder, "log", x)
    floats = x.type
    integers = ir.VectorType(INT32, floats.count)
    one = floats(1.0)
    # test_changed_helpers_are_compiled_again finds this constant by its text, and changes it.
    ln_2 = floats(0.6931471805599453)

    # The bits of a positive float grow with its value, by 1 << FRACTION_BITS for each doubling.
    # So n is the number of whole doublings from √½ to x, and taking them off the exponent leaves m.
    x_bits = builder.bitcast(x, integers)
    above_root_half = builder.sub(x_bits, integers(ROOT_HALF_BITS))
    n = builder.ashr(above_root_half, integers(FRACTION_BITS))
    n_as_exponent = builder.shl(n, integers(FRACTION_BITS))
    m = builder.bitcast(builder.sub(x_bits, n_as_exponent), floats)
    s = builder.fdiv(builder.fsub(m, one), builder.fadd(m, one))
    ln_m = builder.fmul(s, _polynomial(builder, builder.fmul(s, s), LOG_SERIES))
    return _multiply_add(builder, builder.sitofp(n, floats), ln_2, ln_m)


@unary
def square_root(builder: Any, a: Any) -> Any:
    """√a, for floats."""
    return call_llvm(builder, "sqrt", a)
