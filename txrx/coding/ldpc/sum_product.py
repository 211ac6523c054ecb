"""Layered sum-product decoding, on likelihood ratios so that no edge needs exp or tanh."""

from design.checks import Array
from txrx.numerics.jit import kernel

SURE = 1 - 1e-10


@kernel
def iterate(
    ratios: Array,
    messages: Array,
    scratch: Array,
    starts: Array,
    columns: Array,
    shifts: Array,
    iterations: int,
    early_exit: bool,
) -> bool:
    """Update ratios (columns, Z) of P(0)/P(1); true if every check held throughout an iteration.

    `messages` (edges, Z) starts as ones, and `scratch` is (3, the largest row's edges).
    """
    z = ratios.shape[1]
    satisfied = False
    for _ in range(iterations):
        satisfied = True
        for row in range(len(starts) - 1):
            first, degree = starts[row], starts[row + 1] - starts[row]
            for lane in range(z):
                product, odd = 1.0, False
                for i in range(degree):
                    place = lane + shifts[first + i]
                    ratio = ratios[columns[first + i], place - z * (place >= z)]
                    odd ^= ratio < 1
                    incoming = ratio / messages[first + i, lane]
                    tanh = (incoming - 1) / (incoming + 1)
                    scratch[0, i], scratch[1, i], scratch[2, i] = incoming, tanh, product
                    product *= tanh
                satisfied &= not odd
                product = SURE
                for i in range(degree - 1, -1, -1):
                    others = product * scratch[2, i]
                    product *= scratch[1, i]
                    message = (1 + others) / (1 - others)
                    messages[first + i, lane] = message
                    place = lane + shifts[first + i]
                    ratio = min(max(scratch[0, i] * message, 1e-280), 1e280)
                    ratios[columns[first + i], place - z * (place >= z)] = ratio
        if satisfied and early_exit:
            break
    return satisfied
