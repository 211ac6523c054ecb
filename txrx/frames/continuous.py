"""The rates of a continuous transmission whose taps change from fade to fade.

Cut the stream into pieces so long that a symbol reaches only its own piece and the next. Then
G = I + AᴴA is block tridiagonal, with blocks D_i on its diagonal and U_i above it. Eliminating the
pieces before i, or those after it, leaves the Schur complements

    F_i = D_i − U_(i−1)ᴴ F_(i−1)⁻¹ U_(i−1),        B_i = D_i − U_i B_(i+1)⁻¹ U_iᴴ.

The joint rate is Σ ln det F_i. LMMSE's errors in piece i are the diagonal of (F_i + B_i − D_i)⁻¹.
"""

import numpy as np

from design.algebra import hermitian
from design.checks import Array

GUARD_COLUMNS = 64  # either side of a run that is scored: about as far as a filter reaches
LEAST_GUARD_PIECES = 2
RUN_GUARDS = 4  # a run's length in guards. Runs are solved side by side, which is faster


def continuous_rates(arrivals: Array, coherence: int) -> Array:
    """Joint decoding's and LMMSE's, in nats per interval."""
    return np.asarray(rates_by_symbol(arrivals, coherence).sum(axis=2).mean(axis=1))


def rates_by_symbol(arrivals: Array, coherence: int) -> Array:
    """(2, intervals, M) nats: each symbol's share of the joint rate, and its rate with LMMSE.

    `arrivals` (fades, periods, samples, M) are the parts of each fade's signatures that come so
    many intervals late, over the noise's root. Each fade lasts `coherence` intervals, and the
    first follows the last again.
    """
    fades, periods, _, streams = arrivals.shape
    piece = periods - 1  # intervals
    guard = max(GUARD_COLUMNS // (piece * streams), LEAST_GUARD_PIECES)  # pieces
    pieces = -(-fades * coherence // piece)
    run = min(RUN_GUARDS * guard, pieces)
    numbers = np.arange(0, pieces, run)[:, None] + np.arange(-guard, run + guard)
    intervals = numbers[..., None] * piece + np.arange(piece)

    diagonal, above = _gram_blocks(arrivals, intervals // coherence % fades)
    forward = _eliminated(diagonal, above)
    backward = _eliminated(diagonal[:, ::-1], hermitian(above[:, ::-1]))[:, ::-1]

    is_scored = numbers < pieces
    is_scored[:, :guard] = is_scored[:, -guard:] = False
    forward, backward, diagonal = forward[is_scored], backward[is_scored], diagonal[is_scored]
    pivots = np.einsum("pcc->pc", np.linalg.cholesky(forward)).real
    errors = np.einsum("pcc->pc", np.linalg.inv(forward + backward - diagonal)).real
    by_column = np.array([2 * np.log(pivots), -np.log(errors)])
    # The last piece may run on into the first fade, which is counted already.
    return by_column.reshape(2, -1, streams)[:, : fades * coherence]


def _gram_blocks(arrivals: Array, fades: Array) -> tuple[Array, Array]:
    """The D_i and U_i, from the number of the fade in each of (runs, pieces, intervals)."""
    _, periods, samples, streams = arrivals.shape
    runs, pieces, piece = fades.shape
    matrix = np.zeros((runs, pieces, 2 * piece, samples, piece, streams), arrivals.dtype)
    for interval in range(piece):
        matrix[:, :, interval : interval + periods, :, interval] = arrivals[fades[..., interval]]
    matrix = matrix.reshape(runs, pieces, 2 * piece * samples, piece * streams)
    in_own_piece, in_next_piece = np.split(matrix, 2, axis=2)
    diagonal = np.eye(piece * streams) + hermitian(matrix) @ matrix
    return diagonal, hermitian(in_next_piece[:, :-1]) @ in_own_piece[:, 1:]


def _eliminated(diagonal: Array, above: Array) -> Array:
    """The F_i of each run."""
    complements = diagonal.copy()
    for piece in range(above.shape[1]):
        coupling = above[:, piece]
        solved = np.linalg.solve(complements[:, piece], coupling)
        complements[:, piece + 1] -= hermitian(coupling) @ solved
    return complements
