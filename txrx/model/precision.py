"""Whether a link's samples are held in single or in double precision."""

import numpy as np

from design.checks import Array

# Single precision rounds at about −140 dB. Within these linear SNRs of a stream, that is far below
# both the noise and the signal.
LEAST_SNR_IN_SINGLE = 1e-4
MOST_SNR_IN_SINGLE = 1e6
# The same for all streams together, as the strongest sets the rounding of every sample.
MOST_TOTAL_SNR_IN_SINGLE_DB = 60
# Beyond this factor either side of 1, the square of a variance leaves the range of a single.
WIDEST_NOISE_IN_SINGLE = 1e15


def sample_type(
    arithmetic: str, baseband: str, noise: float, stream_snrs: Array, total_snr_db: float
) -> np.dtype[np.inexact]:
    """For `arithmetic` "single", "double" or "auto", and the SNRs (M,) that arrive."""
    is_harmless = (
        stream_snrs.min() > LEAST_SNR_IN_SINGLE
        and stream_snrs.max() < MOST_SNR_IN_SINGLE
        and total_snr_db < MOST_TOTAL_SNR_IN_SINGLE_DB
    )
    wants_single = arithmetic == "single" or (arithmetic == "auto" and is_harmless)
    is_in_range = 1 / WIDEST_NOISE_IN_SINGLE < noise < WIDEST_NOISE_IN_SINGLE
    real = np.float32 if wants_single and is_in_range else np.float64
    if baseband == "complex":
        return np.result_type(real, np.complex64)
    return np.dtype(real)
