"""Layered sum-product decoding, on likelihood ratios so that no edge needs exp or tanh.

A check tells each of its bits the LLR L with tanh(L/2) = ∏ tanh(Lᵢ/2), where the product is over
the extrinsic LLRs Lᵢ of its other bits. For the ratio r = exp(L), tanh(L/2) = (r − 1)/(r + 1), and
in turn r = (1 + tanh)/(1 − tanh). Adding and subtracting LLRs become multiplying and dividing.
"""

from design.checks import Array
from txrx.numerics.jit import kernel

# Channel LLRs are clipped to this magnitude, at which tanh(L/2) is 1 in double precision.
MAX_CHANNEL_LLR = 40
# Every product of tanh is scaled by this, so that a message stays finite: an LLR of at most 23.7.
MAX_TANH = 1 - 1e-10
# Beliefs are kept between these ratios, which leave room for a message before a double overflows.
MIN_RATIO = 1e-280
MAX_RATIO = 1e280

# The rows of the scratch array, which has an entry for each edge of one check.
EXTRINSIC = 0  # the bit's ratio without this check's message
TANH = 1  # tanh(L/2) of that ratio
PRODUCT_BEFORE = 2  # the product of the tanh of the edges before this one
SCRATCH_ROWS = 3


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
    """Decode one block, in place.

    The product over all edges but one is the product over those before it, from a forward pass,
    times that over those after it, from a backward pass. Dividing instead would fail at tanh = 0.

    Args:
        ratios: (columns, Z) P(0)/P(1) of each bit: the channel's, which become the posteriors.
        messages: (edges, Z) ratios from the checks to the bits, which start as ones.
        scratch: (SCRATCH_ROWS, the edges of the longest row).
        starts: As in `LayeredDecoder`, like the remaining arguments.

    Returns:
        Whether every check held throughout the last iteration.
    """
    z = ratios.shape[1]
    satisfied = False
    for _ in range(iterations):
        satisfied = True
        for row in range(len(starts) - 1):
            first_edge = starts[row]
            degree = starts[row + 1] - starts[row]
            for check in range(z):
                product = 1.0
                is_odd = False
                for i in range(degree):
                    bit = check + shifts[first_edge + i]
                    # The subtraction is mod z, without a division or a branch.
                    ratio = ratios[columns[first_edge + i], bit - z * (bit >= z)]
                    is_odd ^= ratio < 1
                    extrinsic = ratio / messages[first_edge + i, check]
                    tanh = (extrinsic - 1) / (extrinsic + 1)
                    scratch[EXTRINSIC, i] = extrinsic
                    scratch[TANH, i] = tanh
                    scratch[PRODUCT_BEFORE, i] = product
                    product *= tanh
                satisfied &= not is_odd
                product = MAX_TANH
                for i in range(degree - 1, -1, -1):
                    product_of_others = product * scratch[PRODUCT_BEFORE, i]
                    product *= scratch[TANH, i]
                    message = (1 + product_of_others) / (1 - product_of_others)
                    messages[first_edge + i, check] = message
                    bit = check + shifts[first_edge + i]
                    ratio = min(max(scratch[EXTRINSIC, i] * message, MIN_RATIO), MAX_RATIO)
                    ratios[columns[first_edge + i], bit - z * (bit >= z)] = ratio
        if satisfied and early_exit:
            break
    return satisfied
