"""The channel on which codes are tested alone."""


def bpsk_llrs(code, bits, ebn0_db, rng):
    """The LLRs of the encoded bits, sent as BPSK through Gaussian noise."""
    variance = code.n / code.k / 2 / 10 ** (ebn0_db / 10)
    words = code.encode(bits)
    return 2 / variance * (1 - 2.0 * words + rng.normal(0, variance**0.5, words.shape))
