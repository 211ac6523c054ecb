"""Sionna's side of detectors.py. It times the detector alone, with no transmitter or channel."""

from functools import cache, partial

import torch
from peer_timing import answer, best_seconds
from sionna.phy.mimo import EPDetector, MMSEPICDetector

BATCHES = (256, 1024)


def detector(name, iterations, chips, matrices, noise, sent, most_errors, compiled):
    """QPSK in (T, N) chips, with a matrix for each row or one for all.

    It is timed at that many iterations, and at fewer if those leave at most `most_errors`.
    """
    chips, matrices = (torch.tensor(each, dtype=torch.complex64) for each in (chips, matrices))
    covariance = float(noise) * torch.eye(chips.shape[1], dtype=torch.complex64)[None]
    is_negative = torch.view_as_real(torch.tensor(sent)) < 0
    priors = [] if name == "ep" else [torch.zeros(is_negative.shape)]

    def block_of(count):
        if name == "ep":
            return EPDetector("bit", 2, l=count)
        return MMSEPICDetector("bit", "maxlog", count, "qam", 2)

    def detect(block, rows):
        # A matrix or covariance that all rows share is given once, and so is whitened once.
        first_priors = (each[:rows] for each in priors)
        return block(chips[:rows], matrices[:rows], covariance, *first_priors)

    @cache
    def errors(count):
        return int(((detect(block_of(count), len(chips)) > 0) != is_negative).sum())

    @cache
    def speed(count):
        block = block_of(count)
        if compiled:
            return BATCHES[-1] / best_seconds(partial(detect, torch.compile(block), BATCHES[-1]), 5)
        return max(rows / best_seconds(partial(detect, block, rows), 3) for rows in BATCHES)

    fewest = usual = int(iterations)
    while fewest > 1 and errors(fewest - 1) <= most_errors:
        fewest -= 1
    counts = sorted({usual, fewest}, reverse=True)
    return {
        "iterations": counts,
        "speeds": [speed(count) for count in counts],
        "errors": [errors(count) for count in counts],
    }


if __name__ == "__main__":
    answer(detector)
