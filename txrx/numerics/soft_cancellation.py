"""LMMSE under priors that differ from frame to frame, by a system of the samples' size.

A frame has n samples y = Ax + noise of variance σ², and its m symbols have the prior means μ and
variances v. The samples then have the covariance C = A diag(v) Aᴴ + σ²I = LLᴴ. With the whitened
columns u_j = L⁻¹a_j and the whitened residual e = L⁻¹(y − Aμ),

    g_j = ‖u_j‖²,        estimate_j = μ_j + u_jᴴe / g_j,        variance_j = 1/g_j − v_j.

These are the extrinsic estimates of receivers/joint/extrinsic.py. The work is about n²m, and
nothing is divided by a prior variance, so those may be 0.

Column k leaks into estimate j with the gain u_jᴴu_k / g_j. If its points lie on a line with the
pseudo-power l_k (receivers/improper.py), what its mean leaves lies there too. So the estimate's
error has the pseudo-variance

    ρ_j = u_jᴴ P conj(u_j) / g_j² − v_j l_j,   with P = Σ_k v_k l_k u_k u_kᵀ.

Each frame is one lane, and arrays are (rows, lanes) with whole vectors of lanes.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_blas_funcs, get_lapack_funcs

from design.algebra import energy
from design.checks import Array
from txrx.numerics.complex_vectors import (
    conjugate,
    from_parts,
    gather,
    load_numbers,
    load_planar,
    real_part,
    scaled,
    squared_magnitude,
    store_numbers,
    store_planar,
    work_array,
    zeros_like,
)
from txrx.numerics.jit import inline, kernel
from txrx.numerics.simd import FLOAT_LANES, filled, load, maximum, square_root, store
from txrx.numerics.solvers import NO_SIGNAL

# In samples. The lanes of a larger system overflow the cache, and LAPACK is faster.
LARGEST_IN_LANES = 64


class Frames(NamedTuple):
    """Frames side by side. The lanes after the first `used` are padding.

    Attributes:
        samples: (n, lanes).
        snapshots: (lanes,) the index of each frame's matrix. It never decreases.
        noises: (lanes,) σ².
        used: How many frames there are.
    """

    samples: Array
    snapshots: Array
    noises: Array
    used: int


def cancel(
    matrices: Array,
    lines: Array,
    frames: Frames,
    prior: tuple[Array, Array],
    out: tuple[Array, ...],
) -> None:
    """Find the extrinsic estimates.

    Args:
        matrices: (snapshots, n, m) each A, contiguous and of the samples' type.
        lines: (m,) l, which is 0 for a column that is not on a line.
        frames: The samples.
        prior: μ and v, both (m, lanes).
        out: Three (m, lanes) arrays, for the estimates, their variances, and those variances plus
            the excess Re ρ conj(l).
    """
    if matrices.shape[1] > LARGEST_IN_LANES:
        _cancel_one_by_one(matrices, lines, frames, *prior, *out)
        return
    tables = matrices.reshape(len(matrices), -1)
    # With None, Numba compiles no code for lines.
    _cancel_in_lanes(tables, lines if lines.any() else None, *frames[:3], *prior, *out)


def _cancel_one_by_one(
    matrices: Array,
    lines: Array,
    frames: Frames,
    means: Array,
    variances: Array,
    estimates: Array,
    errors: Array,
    line_errors: Array,
) -> None:
    product_name = "herk" if np.iscomplexobj(matrices) else "syrk"
    times_adjoint, solve = get_blas_funcs((product_name, "trsm"), (matrices,))
    factorise = get_lapack_funcs("potrf", (matrices,))
    for lane in range(frames.used):
        a = matrices[frames.snapshots[lane]]
        noise = frames.noises[lane]
        v = variances[:, lane]
        covariance = times_adjoint(1, a * np.sqrt(v), lower=True)
        covariance[np.diag_indices(len(a))] += noise
        root, failure = factorise(covariance, lower=True, overwrite_a=True, clean=False)
        if failure:
            raise np.linalg.LinAlgError("rounding has left the samples' covariance indefinite")
        residual = frames.samples[:, lane] - a @ means[:, lane]
        whitened = solve(1, root, a, lower=True)
        whitened_residual = solve(1, root, residual[:, None], lower=True)[:, 0]

        gains = np.maximum(energy(whitened, -2), NO_SIGNAL)
        least = noise / np.maximum(energy(a, -2), NO_SIGNAL * noise)
        estimates[:, lane] = means[:, lane] + (whitened_residual.conj() @ whitened).conj() / gains
        errors[:, lane] = line_errors[:, lane] = np.maximum(1 / gains - v, least)
        if lines.any():
            # The squared leaks above the diagonal. Those below it are their conjugates.
            squares = times_adjoint(1, whitened, trans=2) ** 2
            np.fill_diagonal(squares, 0)
            pseudo = (squares @ (v * lines) + ((v * lines).conj() @ squares).conj()) / gains**2
            line_errors[:, lane] = np.maximum(errors[:, lane] + (pseudo * lines.conj()).real, least)


@kernel
def _cancel_in_lanes(
    tables: Array,
    lines: Array | None,
    samples: Array,
    snapshots: Array,
    noises: Array,
    means: Array,
    variances: Array,
    estimates: Array,
    errors: Array,
    line_errors: Array,
) -> None:
    """`cancel`, with each of its matrices flattened to a row of `tables`."""
    n, lanes = samples.shape
    m = len(means)
    a = work_array(n * m, samples)  # row by row
    u = work_array(m * n, samples)  # column by column
    root = work_array(n * n, samples)  # L, row by row, with 1/L_ii for L_ii
    e = work_array(n, samples)
    weighted = work_array(m, samples)  # a row of A diag(v)
    for start in range(0, lanes, FLOAT_LANES):
        gather(tables, snapshots, start, a)
        noise = load(noises, start)
        zero = zeros_like(load_planar(a, 0))
        one = filled(noise, 1.0)

        # Row by row: L_ik L_kk = C_ik − Σ L_ij conj(L_kj), over j < k.
        for i in range(n):
            residual = load_numbers(samples, i * lanes + start)
            for j in range(m):
                entry = load_planar(a, (i * m + j) * FLOAT_LANES)
                residual -= entry * load_numbers(means, j * lanes + start)
                variance = load(variances, j * lanes + start)
                store_planar(weighted, j * FLOAT_LANES, scaled(entry, variance))
            for k in range(i + 1):
                total = zero
                for j in range(m):
                    entry = load_planar(a, (k * m + j) * FLOAT_LANES)
                    total += load_planar(weighted, j * FLOAT_LANES) * conjugate(entry)
                for j in range(k):
                    entry = load_planar(root, (k * n + j) * FLOAT_LANES)
                    total -= load_planar(root, (i * n + j) * FLOAT_LANES) * conjugate(entry)
                if k < i:
                    total = scaled(total, _inverse_diagonal(root, n, k))
                    residual -= total * load_planar(e, k * FLOAT_LANES)
                else:
                    # Only rounding can take a pivot below the noise.
                    inverse = one / square_root(maximum(real_part(total), 0.0) + noise)
                    total = from_parts(zero, inverse, real_part(zero))
                    store_planar(e, i * FLOAT_LANES, scaled(residual, inverse))
                store_planar(root, (i * n + k) * FLOAT_LANES, total)

        # Column by column: u_j by forward substitution, and from it the estimate.
        for j in range(m):
            column = j * n if lines is not None else 0  # only lines need to keep the columns
            filtered = zero
            gain = column_energy = real_part(zero)
            for i in range(n):
                total = load_planar(a, (i * m + j) * FLOAT_LANES)
                column_energy += squared_magnitude(total)
                for k in range(i):
                    entry = load_planar(root, (i * n + k) * FLOAT_LANES)
                    total -= entry * load_planar(u, (column + k) * FLOAT_LANES)
                total = scaled(total, _inverse_diagonal(root, n, i))
                store_planar(u, (column + i) * FLOAT_LANES, total)
                gain += squared_magnitude(total)
                filtered += conjugate(total) * load_planar(e, i * FLOAT_LANES)
            at = j * lanes + start
            inverse_gain = one / maximum(gain, NO_SIGNAL)
            store_numbers(estimates, at, load_numbers(means, at) + scaled(filtered, inverse_gain))
            # Rounding must not take a variance below what the noise alone would give.
            least = noise / maximum(column_energy, noise * NO_SIGNAL)
            error = maximum(inverse_gain - load(variances, at), least)
            store(errors, at, error)
            store(line_errors, at, least if lines is not None else error)

        if lines is not None:
            _add_excess(u, lines, variances, start, root, errors, line_errors)


@inline
def _inverse_diagonal(root: Array, n: int, i: int) -> Any:
    return real_part(load_planar(root, i * (n + 1) * FLOAT_LANES))


@inline
def _add_excess(
    u: Array,
    lines: Array,
    variances: Array,
    start: int,
    p: Array,
    errors: Array,
    line_errors: Array,
) -> None:
    """Raise `line_errors`, which hold their least values, to `errors` plus the excess.

    `p` is room for the lower triangle of P, in which entries off the diagonal count twice.
    """
    m, lanes = variances.shape
    n = len(u) // (m * FLOAT_LANES)
    zero = zeros_like(load_planar(u, 0))
    real_zero = real_part(zero)
    for i in range(n * n):
        store_planar(p, i * FLOAT_LANES, zero)
    for j in range(m):
        variance = load(variances, j * lanes + start)
        pseudo_power = from_parts(zero, variance * lines[j].real, variance * lines[j].imag)
        for i in range(n):
            weighted = pseudo_power * load_planar(u, (j * n + i) * FLOAT_LANES)
            for k in range(i + 1):
                term = weighted * load_planar(u, (j * n + k) * FLOAT_LANES)
                if k < i:
                    term += term
                at = (i * n + k) * FLOAT_LANES
                store_planar(p, at, load_planar(p, at) + term)

    for j in range(m):
        form = zero
        gain = real_zero
        for i in range(n):
            row = zero
            for k in range(i + 1):
                entry = load_planar(p, (i * n + k) * FLOAT_LANES)
                row += entry * conjugate(load_planar(u, (j * n + k) * FLOAT_LANES))
            entry = load_planar(u, (j * n + i) * FLOAT_LANES)
            form += row * conjugate(entry)
            gain += squared_magnitude(entry)
        at = j * lanes + start
        gain = maximum(gain, NO_SIGNAL)
        line = from_parts(zero, real_zero + lines[j].real, real_zero + lines[j].imag)
        own = load(variances, at) * squared_magnitude(line)
        excess = real_part(form * conjugate(line)) / (gain * gain) - own
        store(line_errors, at, maximum(load(errors, at) + excess, load(line_errors, at)))
