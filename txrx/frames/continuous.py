"""The rates of a continuous transmission whose taps change from fade to fade.

Cut the transmission into pieces so long that a symbol reaches only its own piece and the next.
With A = H/σ, the matrix G = I + AᴴA is then block tridiagonal, with the submatrices D_i on its
diagonal and U_i above them. Eliminating the pieces before i, or those after it, leaves the Schur
complements

    F_i = D_i − U_(i−1)ᴴ F_(i−1)⁻¹ U_(i−1),        B_i = D_i − U_i B_(i+1)⁻¹ U_iᴴ.

The joint rate is ln det G = Σ ln det F_i. Eliminating both sides takes both corrections from D_i,
which leaves F_i + B_i − D_i. The inverse of that is the part of G⁻¹ for piece i, so its diagonal
holds LMMSE's errors e, and a symbol's rate with LMMSE is ln(1 + SINR) = −ln e.

The recursions soon forget where they started. So the pieces are solved in short runs, each with a
guard at both ends that is not scored.
"""

from math import ceil

import numpy as np

from design.algebra import hermitian
from design.checks import Array

# The length of a guard in columns: about as far as an LMMSE filter reaches.
GUARD_COLUMNS = 64
# Its least length in pieces, for when one piece already has that many columns.
LEAST_GUARD_PIECES = 2
# The scored length of a run, in guards. Short runs are solved side by side, which is faster, but
# each one costs two more guards.
RUN_GUARDS = 4


def continuous_rates(arrivals: Array, coherence: int) -> Array:
    """(2,): the sum rates of joint decoding and of LMMSE, in nats per interval.

    The arguments are those of `rates_by_symbol`.
    """
    by_interval = rates_by_symbol(arrivals, coherence).sum(axis=2)
    return np.asarray(by_interval.mean(axis=1))


def rates_by_symbol(arrivals: Array, coherence: int) -> Array:
    """Each symbol's share of the joint rate, and its rate with LMMSE.

    Args:
        arrivals: (fades, lags, samples, M): the part of each fade's signatures that comes so many
            intervals late, over σ. After the last fade comes the first again.
        coherence: The intervals in a fade.

    Returns:
        (2, intervals, M) in nats, with the joint rates first.
    """
    fades, lags, _, streams = arrivals.shape
    total_intervals = fades * coherence
    intervals, is_scored = _runs(total_intervals, lags - 1, streams)

    diagonal, above = _gram_submatrices(arrivals, intervals // coherence % fades)
    forward = _schur_complements(diagonal, above)
    # The B_i are the F_i of the transmission in reverse.
    backward = _schur_complements(diagonal[:, ::-1], hermitian(above[:, ::-1]))[:, ::-1]

    # From here on, they are (scored pieces, columns, columns), in time order.
    diagonal = diagonal[is_scored]
    forward = forward[is_scored]
    backward = backward[is_scored]
    # The squares of a Cholesky factor's diagonal multiply to the determinant.
    pivots = np.einsum("pcc->pc", np.linalg.cholesky(forward)).real
    joint_rates = 2 * np.log(pivots)
    errors = np.einsum("pcc->pc", np.linalg.inv(forward + backward - diagonal)).real
    lmmse_rates = -np.log(errors)

    rates = np.array([joint_rates, lmmse_rates]).reshape(2, -1, streams)
    # The last piece may run on into the first fade, which is counted already.
    return rates[:, :total_intervals]


def _runs(total_intervals: int, piece_intervals: int, streams: int) -> tuple[Array, Array]:
    """Cut so many intervals into pieces, and the pieces into runs with guards.

    Returns:
        The number of each interval, (runs, pieces in a run, intervals in a piece), and whether
        each piece is scored, (runs, pieces in a run). Guards reach beyond the ends of the total.
    """
    total_pieces = ceil(total_intervals / piece_intervals)
    guard_pieces = max(GUARD_COLUMNS // (piece_intervals * streams), LEAST_GUARD_PIECES)
    scored_pieces = min(RUN_GUARDS * guard_pieces, total_pieces)

    run_starts = np.arange(0, total_pieces, scored_pieces)
    offsets = np.arange(-guard_pieces, scored_pieces + guard_pieces)
    pieces = run_starts[:, None] + offsets
    intervals = pieces[..., None] * piece_intervals + np.arange(piece_intervals)

    is_scored = pieces < total_pieces
    is_scored[:, :guard_pieces] = False
    is_scored[:, -guard_pieces:] = False
    return intervals, is_scored


def _gram_submatrices(arrivals: Array, fades: Array) -> tuple[Array, Array]:
    """The D_i and U_i.

    Args:
        arrivals: (fades, lags, samples, M).
        fades: The fade of each interval, (runs, pieces, intervals in a piece).

    Returns:
        (runs, pieces, columns, columns) and (runs, pieces − 1, columns, columns).
    """
    _, lags, samples, streams = arrivals.shape
    runs, pieces, length = fades.shape
    # A piece's columns of A. They reach the samples of that piece and of the next.
    matrix = np.zeros((runs, pieces, 2 * length, samples, length, streams), arrivals.dtype)
    for interval in range(length):
        reached = slice(interval, interval + lags)
        matrix[:, :, reached, :, interval] = arrivals[fades[..., interval]]
    matrix = matrix.reshape(runs, pieces, 2 * length * samples, length * streams)

    diagonal = np.eye(length * streams) + hermitian(matrix) @ matrix
    in_same_piece, in_next_piece = np.split(matrix, 2, axis=2)
    above = hermitian(in_next_piece[:, :-1]) @ in_same_piece[:, 1:]
    return diagonal, above


def _schur_complements(diagonal: Array, above: Array) -> Array:
    """The F_i of each run, in the shape of its D_i."""
    complements = diagonal.copy()
    for piece in range(above.shape[1]):
        coupling = above[:, piece]
        solved = np.linalg.solve(complements[:, piece], coupling)
        complements[:, piece + 1] -= hermitian(coupling) @ solved
    return complements
