"""The type of the vectors in simd.py, and the tools that turn an operation into LLVM instructions.

Numba compiles a call in two steps. *Typing* goes from the types of the arguments to the type of the
result. *Lowering* then writes the call's instructions in LLVM's intermediate representation (IR).
Both run while a kernel compiles, never while it runs. docs/simd.md follows one call through them.

These names mean the same here and in simd.py:

- `typing_context` and `context` are Numba's objects for typing and for lowering.
- `builder` is llvmlite's IRBuilder. Each call of it appends an instruction and returns its result.
- A name that ends in `_type` is a Numba type. `values` are the arguments as LLVM values.
- Calling an LLVM type makes a constant of it: a number fills all lanes, and None gives zeros.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic as numba_intrinsic
from numba.extending import models, overload, register_model

# 64 int8 or 16 float32 lanes are 512 bits, which is one AVX-512 register. int16 and float64 vectors
# have as many lanes, so that one kernel can mix int8 with int16, or serve both float types.
INT_LANES = 64
FLOAT_LANES = 16

INT32 = ir.IntType(32)  # also the type in which LLVM numbers lanes

# A function of (builder, *vectors) that appends an operation's instructions and returns the result.
Emit = Callable[..., Any]
# Kernels call an intrinsic without its first argument, so its own signature would mislead mypy.
intrinsic: Callable[[Emit], Emit] = numba_intrinsic


class Vector(types.Type):  # type: ignore[misc]
    """The Numba type of `lanes` numbers of the Numba type `element`."""

    def __init__(self, element: Any) -> None:
        self.element = element
        self.lanes = FLOAT_LANES if isinstance(element, types.Float) else INT_LANES
        # Numba takes two types with the same name for the same type.
        super().__init__(f"Vector({element})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):  # type: ignore[misc]
    """Tells Numba to hold a Vector as one LLVM value, such as <16 x float>."""

    def __init__(self, manager: Any, vector_type: Vector) -> None:
        element = manager.lookup(vector_type.element).get_value_type()
        super().__init__(manager, vector_type, ir.VectorType(element, vector_type.lanes))


def is_float(vector: Any) -> bool:
    """Whether the lanes of an LLVM vector are floats."""
    return not isinstance(vector.type.element, ir.IntType)


def shuffled(builder: Any, vector: Any, source_lanes: list[int]) -> Any:
    """vector[source_lanes]."""
    indices = ir.VectorType(INT32, len(source_lanes))(source_lanes)
    return builder.shuffle_vector(vector, vector, indices)


def broadcast(builder: Any, scalar: Any, lanes: int) -> Any:
    """A vector with an LLVM scalar in every lane: it is put in lane 0, and copied from there."""
    blank = ir.Constant(ir.VectorType(scalar.type, lanes), ir.Undefined)
    in_first_lane = builder.insert_element(blank, scalar, INT32(0))
    return shuffled(builder, in_first_lane, [0] * lanes)


def call_llvm(builder: Any, name: str, *vectors: Any) -> Any:
    """Call one of LLVM's built-in functions, whose result has the type of its first argument.

    The full name holds that type: "fabs" on 16 float32 lanes is llvm.fabs.v16f32.
    """
    result = vectors[0].type
    signature = ir.FunctionType(result, [vector.type for vector in vectors])
    full_name = f"llvm.{name}.v{result.count}{result.element.intrinsic_name}"
    function = cgutils.get_or_insert_function(builder.module, signature, full_name)
    return builder.call(function, vectors)


def select(builder: Any, relation: str, a: Any, b: Any, yes: Any, no: Any) -> Any:
    """np.where(a `relation` b, yes, no). Integers are signed, and no relation holds with a NaN."""
    compare = builder.fcmp_ordered if is_float(a) else builder.icmp_signed
    return builder.select(compare(relation, a, b), yes, no)


def vector_pointer(context: Any, builder: Any, signature: Any, values: Any, lanes: int) -> Any:
    """A pointer to array.flat[index : index + lanes], in a call that starts with (array, index)."""
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, values[0])
    index = context.cast(builder, values[1], index_type, types.intp)
    element = context.get_data_type(array_type.dtype)
    first_element = builder.gep(array.data, [index])  # &data[index], in the notation of C
    return builder.bitcast(first_element, ir.VectorType(element, lanes).as_pointer())


def _lanewise(emit: Emit, *argument_types: Any) -> Any:
    """The signature and the lowering of an operation on vectors of one type, and scalars.

    The first vector among the arguments sets the type of the result. Scalars are cast to its
    element type and broadcast, so that `emit` sees only vectors.
    """
    vector_type = next(kind for kind in argument_types if isinstance(kind, Vector))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = []
        for value, value_type in zip(values, signature.args, strict=True):
            if isinstance(value_type, Vector):
                vectors.append(value)
            else:
                scalar = context.cast(builder, value, value_type, vector_type.element)
                vectors.append(broadcast(builder, scalar, vector_type.lanes))
        return emit(builder, *vectors)

    # Calling a Numba type makes the signature of a function that returns it.
    return vector_type(*argument_types), lower


# Numba reads the number of arguments from the typing function, so each number has a decorator.


def unary(emit: Emit) -> Any:
    """Turn emit(builder, a) into an operation that kernels call as f(a)."""
    return intrinsic(lambda typing_context, a: _lanewise(emit, a))


def binary(emit: Emit) -> Any:
    """Turn emit(builder, a, b) into an operation that kernels call as f(a, b)."""
    return intrinsic(lambda typing_context, a, b: _lanewise(emit, a, b))


def quaternary(emit: Emit) -> Any:
    """Turn emit(builder, a, b, c, d) into an operation that kernels call as f(a, b, c, d)."""
    return intrinsic(lambda typing_context, a, b, c, d: _lanewise(emit, a, b, c, d))


def overload_operator(operation: Any, *python_operators: Callable[..., Any]) -> None:
    """Make operators such as `operator.add` call a binary `operation` if an operand is a vector."""

    # It gets the operands' types. Numba wants its parameters to be exactly those of the lambda.
    def implementation(a, b):  # type: ignore[no-untyped-def]
        if isinstance(a, Vector) or isinstance(b, Vector):
            return lambda a, b: operation(a, b)
        return None  # Numba goes on to its own implementations

    for python_operator in python_operators:
        # A wrapper for calls from Python cannot be built, since a vector has no Python form.
        overload(python_operator, jit_options={"no_cpython_wrapper": True})(implementation)
