"""Vectors of real or complex doubles, so that one kernel serves both kinds of array.

*Numbers* are what `load_numbers` reads: a vector of simd.py from a float64 array, or a pair of
them, the real and the imaginary parts, from a complex128 array. `+`, `-` and `*` take two numbers
of one kind. `scaled` multiplies either kind by a real vector.

NumPy stores real and imaginary parts in turn, and sorting them costs as much as a product. So a
kernel's work arrays are *planar*: the room of FLOAT_LANES complex entries holds their real parts
and then their imaginary ones. Only `load_planar` can read what `store_planar` wrote.

vector_type.py explains the arguments that a kernel does not pass. Nothing checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from design.checks import Array
from txrx.numerics.alignment import CACHE_LINE_BYTES
from txrx.numerics.jit import inline
from txrx.numerics.simd import ANY_ALIGNMENT, FLOAT_LANES, MAY_FUSE
from txrx.numerics.vector_type import INT32, Emit, Vector, intrinsic

DOUBLES = ir.VectorType(ir.DoubleType(), FLOAT_LANES)
PAIR = ir.ArrayType(DOUBLES, 2)

# Which lanes of two vectors, counted on through both, make up each of two others.
SORTED = [list(range(part, 2 * FLOAT_LANES, 2)) for part in range(2)]
IN_TURN = [
    [start + lane // 2 + lane % 2 * FLOAT_LANES for lane in range(FLOAT_LANES)]
    for start in (0, FLOAT_LANES // 2)
]


class ComplexVector(types.Type):  # type: ignore[misc]
    """The Numba type of FLOAT_LANES complex doubles."""

    def __init__(self) -> None:
        super().__init__("ComplexVector")


@register_model(ComplexVector)
class _ComplexVectorModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, vector_type: ComplexVector) -> None:
        super().__init__(manager, vector_type, PAIR)


REAL = Vector(types.float64)
COMPLEX = ComplexVector()
NUMBERS_OF: dict[Any, Any] = {types.float64: REAL, types.complex128: COMPLEX}


def _parts(builder: Any, numbers: Any) -> list[Any]:
    """The one or two LLVM vectors of some numbers."""
    if numbers.type == DOUBLES:
        return [numbers]
    return [builder.extract_value(numbers, part) for part in range(2)]


def _numbers(builder: Any, parts: list[Any]) -> Any:
    """The inverse of `_parts`."""
    if len(parts) == 1:
        return parts[0]
    with_real_part = builder.insert_value(PAIR(ir.Undefined), parts[0], 0)
    return builder.insert_value(with_real_part, parts[1], 1)


# Memory. Indices are flat, and count the array's own entries.


def _pointers(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """To the one or two vectors at array.flat[index], in a call that starts with (array, index)."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    index = context.cast(builder, values[1], index_type, types.intp)
    first = builder.bitcast(builder.gep(array.data, [index]), DOUBLES.as_pointer())
    if array_type.dtype == types.float64:
        return [first]
    return [first, builder.gep(first, [INT32(1)])]


def _reordered(builder: Any, parts: list[Any], order: list[list[int]] | None) -> list[Any]:
    if order is None or len(parts) == 1:
        return parts
    indices = ir.VectorType(INT32, FLOAT_LANES)
    return [builder.shuffle_vector(*parts, indices(lanes)) for lanes in order]


def _loader(order: list[list[int]] | None) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, signature, values)
        parts = [builder.load(pointer, align=ANY_ALIGNMENT) for pointer in pointers]
        return _numbers(builder, _reordered(builder, parts, order))

    def load(typing_context: Any, array_type: Any, index_type: Any) -> Any:
        if array_type.layout != "C" or array_type.dtype not in NUMBERS_OF:
            return None
        return NUMBERS_OF[array_type.dtype](array_type, index_type), lower

    return intrinsic(load)


def _storer(order: list[list[int]] | None) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointers = _pointers(context, builder, signature, values)
        parts = _reordered(builder, _parts(builder, values[2]), order)
        for part, pointer in zip(parts, pointers, strict=True):
            builder.store(part, pointer, align=ANY_ALIGNMENT)

    def store(typing_context: Any, array_type: Any, index_type: Any, numbers_type: Any) -> Any:
        if array_type.layout != "C" or NUMBERS_OF.get(array_type.dtype) != numbers_type:
            return None
        return types.none(array_type, index_type, numbers_type), lower

    return intrinsic(store)


load_numbers = _loader(SORTED)  # (array, index)
store_numbers = _storer(IN_TURN)  # (array, index, numbers)
load_planar = _loader(None)
store_planar = _storer(None)


# Arithmetic. Each function below gets its arguments as lists of parts, and returns such a list.


def _typed(emit: Emit, result_type: Any, *argument_types: Any) -> Any:
    if not all(kind in (REAL, COMPLEX) for kind in argument_types):
        return None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _numbers(builder, emit(builder, *(_parts(builder, value) for value in values)))

    return result_type(*argument_types), lower


def _to_real(emit: Emit) -> Any:
    return intrinsic(lambda typing_context, a: _typed(emit, REAL, a))


def _unary(emit: Emit) -> Any:
    return intrinsic(lambda typing_context, a: _typed(emit, a, a))


def _binary(emit: Emit) -> Any:
    return intrinsic(lambda typing_context, a, b: _typed(emit, a, a, b))


def _ternary(emit: Emit) -> Any:
    return intrinsic(lambda typing_context, a, b, c: _typed(emit, a, a, b, c))


@_to_real
def real_part(builder: Any, a: Any) -> Any:
    return a[:1]


@_to_real
def imaginary_part(builder: Any, a: Any) -> Any:
    return a[1:] or [DOUBLES(None)]


@_to_real
def squared_magnitude(builder: Any, a: Any) -> Any:
    squares = [builder.fmul(part, part, flags=MAY_FUSE) for part in a]
    if len(a) == 1:
        return squares
    return [builder.fadd(*squares, flags=MAY_FUSE)]


@_unary
def conjugate(builder: Any, a: Any) -> Any:
    return a[:1] + [builder.fneg(part) for part in a[1:]]


@_unary
def zeros_like(builder: Any, like: Any) -> Any:
    return [DOUBLES(None) for _ in like]


@_ternary
def from_parts(builder: Any, like: Any, real: Any, imaginary: Any) -> Any:
    """real + j · imaginary, or only `real` if `like` is real."""
    return (real + imaginary)[: len(like)]


@_binary
def scaled(builder: Any, a: Any, factor: Any) -> Any:
    """a · factor, for a real vector `factor`."""
    (real_factor,) = factor
    return [builder.fmul(part, real_factor, flags=MAY_FUSE) for part in a]


@_binary
def _add(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fadd(*parts, flags=MAY_FUSE) for parts in zip(a, b, strict=True)]


@_binary
def _subtract(builder: Any, a: Any, b: Any) -> Any:
    return [builder.fsub(*parts, flags=MAY_FUSE) for parts in zip(a, b, strict=True)]


@_binary
def _multiply(builder: Any, a: Any, b: Any) -> Any:
    products = [[builder.fmul(first, second, flags=MAY_FUSE) for second in b] for first in a]
    real = builder.fsub(products[0][0], products[1][1], flags=MAY_FUSE)
    imaginary = builder.fadd(products[0][1], products[1][0], flags=MAY_FUSE)
    return [real, imaginary]


def _overload_operator(operation: Any, *python_operators: Callable[..., Any]) -> None:
    """As in vector_type.py, for two complex operands. simd.py serves two real ones."""

    def implementation(a, b):  # type: ignore[no-untyped-def]
        if a == COMPLEX and b == COMPLEX:
            return lambda a, b: operation(a, b)
        return None

    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    for python_operator in python_operators:
        overload(python_operator, jit_options=options)(implementation)


_overload_operator(_add, operator.add, operator.iadd)
_overload_operator(_subtract, operator.sub, operator.isub)
_overload_operator(_multiply, operator.mul)


@inline
def work_array(rows: int, like: Array) -> Array:
    """Flat room for so many vectors of the type of `like`, none of which straddles cache lines."""
    room = np.empty((rows + 1) * FLOAT_LANES, like.dtype)
    skipped = (-np.int64(room.ctypes.data) % CACHE_LINE_BYTES) // room.itemsize
    return room[skipped : skipped + rows * FLOAT_LANES]


@inline
def gather(tables: Array, chosen: Array, start: int, planar: Array) -> None:
    """Give each lane its own table: tables[chosen[start + lane]].

    A kernel calls it for start = 0, FLOAT_LANES, … in turn, so it can keep what the lanes hold.

    Args:
        tables: (any, entries).
        chosen: (lanes,) indices, which never decrease.
        start: The first lane.
        planar: A work array with a vector for each entry.
    """
    if start > 0 and chosen[start - FLOAT_LANES] == chosen[start + FLOAT_LANES - 1]:
        return
    for lane in range(FLOAT_LANES):
        table = chosen[start + lane]
        for entry in range(tables.shape[1]):
            # Unsigned, so that Numba does not look for a negative index.
            planar[np.uint64(entry * FLOAT_LANES + lane)] = tables[table, entry]
    for index in range(0, planar.size, FLOAT_LANES):
        store_planar(planar, index, load_numbers(planar, index))
