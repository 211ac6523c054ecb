"""Fades, impulse responses, pilots, and a stretch of the stream as one matrix."""

import numpy as np

from reference.alphabets import normal


def root_raised_cosine(times, roll_off, span):
    """Cut off `span` chips from its peak, and scaled to unit energy."""

    def uncut(t):
        t = t + 1e-7  # steps off the points where the quotient is 0/0
        top = np.sin(np.pi * t * (1 - roll_off))
        top += 4 * roll_off * t * np.cos(np.pi * t * (1 + roll_off))
        return top / (np.pi * t * (1 - (4 * roll_off * t) ** 2))

    fine = np.linspace(-span, span, 2001)
    energy = np.trapezoid(uncut(fine) ** 2, fine)
    return np.where(np.abs(times) < span - 1e-9, uncut(times), 0) / np.sqrt(energy)


def path_responses(setup):
    """(K, paths, samples): what arrives of one chip over each path, if that does not fade."""
    amplitudes = np.array(setup.path_amplitudes) / np.linalg.norm(setup.path_amplitudes)
    amplitudes = np.outer(10 ** (setup.gains_db / 20), amplitudes)
    arrivals = np.add.outer(setup.delays, setup.path_lags)[..., None]
    if setup.roll_off is None:
        arrivals = np.rint(arrivals)
        return amplitudes[..., None] * (np.arange(arrivals.max() + 1) == arrivals)
    times = np.arange(0, arrivals.max() + 2 * setup.pulse_span, 0.5) - setup.pulse_span
    pulses = root_raised_cosine(times - arrivals, setup.roll_off, setup.pulse_span)
    return amplitudes[..., None] * pulses / np.sqrt(2)


def draw_fade(setup, rng):
    """Gains (K, antennas, paths), and the outdated ones that the transmitters are told."""
    shape = (setup.users, setup.antennas, len(setup.path_lags))
    if setup.model == "awgn":
        return np.ones(shape), np.ones(shape)
    if setup.model == "nakagami":
        sizes = np.sqrt(rng.gamma(setup.m_factor, 1 / setup.m_factor, shape))
        gains = sizes * np.exp(2j * np.pi * rng.random(shape))
        return gains, gains

    line_of_sight, scattered_size = np.zeros(shape, complex), np.ones(shape[2])
    if setup.model == "rician":
        scattered_size[0] = np.sqrt(1 / (setup.k_factor + 1))
        phasors = np.exp(1j * line_of_sight_phases(setup, rng))
        line_of_sight[..., 0] = np.sqrt(setup.k_factor / (setup.k_factor + 1)) * phasors
    true, fresh = scattered(shape, setup, rng), scattered(shape, setup, rng)
    rho = setup.feedback_correlation
    told = rho * true + np.sqrt(1 - rho**2) * fresh
    return line_of_sight + scattered_size * true, line_of_sight + scattered_size * told


def scattered(shape, setup, rng):
    """Each antenna's gain follows its neighbour's, so those d apart have correlation ρ^d."""
    gains, rho = normal(shape, True, rng), setup.antenna_correlation
    for antenna in range(1, setup.antennas):
        gains[:, antenna] = rho * gains[:, antenna - 1] + np.sqrt(1 - rho**2) * gains[:, antenna]
    return gains


def line_of_sight_phases(setup, rng):
    """(K, antennas). A Gaussian step of variance −2 ln ρ leaves the correlation ρ."""
    phases = 2 * np.pi * rng.random((setup.users, setup.antennas))
    if not setup.antenna_correlation:
        return phases
    steps = rng.normal(0, np.sqrt(abs(2 * np.log(setup.antenna_correlation))), phases.shape)
    return phases[:, :1] + np.cumsum(steps, axis=1)


class PilotEstimator:
    """LMMSE estimates of responses. Orthogonal pilots show each sample of one in its own noise."""

    def __init__(self, setup, paths):
        self.is_complex = setup.is_complex
        chips = len(setup.design(setup.powers)[0])
        self.variances = setup.noise / (setup.powers * setup.pilots * chips)
        places = np.arange(setup.antennas)
        between_antennas = setup.antenna_correlation ** np.abs(places[:, None] - places)
        self.weights, roots = [], []
        for own_paths, variance in zip(paths, self.variances, strict=True):
            prior = np.kron(between_antennas, own_paths.T @ own_paths.conj())
            weights = prior @ np.linalg.inv(prior + variance * np.eye(len(prior)))
            values, vectors = np.linalg.eigh(prior - weights @ prior)
            rank = setup.antennas * len(own_paths)
            self.weights.append(weights)
            roots.append((vectors * np.sqrt(np.maximum(values, 0))).T[-rank:])
        # Uncorrelated unit gains on these responses have the covariance of the error.
        self.error_roots = np.stack(roots, axis=1).reshape(
            -1, setup.users, *places.shape, paths.shape[2]
        )

    def __call__(self, responses, rng):
        estimates = []
        for own, weights, variance in zip(responses, self.weights, self.variances, strict=True):
            seen = own.ravel() + np.sqrt(variance) * normal(own.size, self.is_complex, rng)
            estimates.append((weights @ seen).reshape(own.shape))
        return np.array(estimates)


def arriving(signatures, owners, responses, samples_per_chip):
    """(antennas, samples, M): each signature convolved with its owner's response."""
    chips, streams = signatures.shape
    antennas, length = responses.shape[1:]
    waveforms = np.zeros((antennas, chips * samples_per_chip + length - 1, streams), complex)
    for chip in range(chips):
        start = chip * samples_per_chip
        waveforms[:, start : start + length] += (
            np.moveaxis(responses[owners], 0, 2) * signatures[chip]
        )
    return waveforms


def stream_matrix(waveforms, samples_per_interval):
    """Puts each interval's `arriving` waveforms one interval after the last. Nothing wraps."""
    antennas, length, _ = waveforms[0].shape
    samples = (len(waveforms) - 1) * samples_per_interval + length
    matrix = np.zeros((antennas, samples, sum(each.shape[2] for each in waveforms)), complex)
    column = 0
    for interval, own in enumerate(waveforms):
        start = interval * samples_per_interval
        matrix[:, start : start + length, column : column + own.shape[2]] = own
        column += own.shape[2]
    return matrix.reshape(antennas * samples, -1)
