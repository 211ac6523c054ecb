"""Sionna's side of detectors.py. It times the detector alone, with no transmitter or channel."""

from functools import partial

import torch
from peer_timing import answer, best_seconds
from sionna.phy.mimo import EPDetector, MMSEPICDetector

BATCHES = (256, 1024, 4096)


def detector(name, iterations, chips, matrices, noise, sent, compiled):
    """QPSK in (T, N) chips, with a matrix for each row or one for all."""
    chips, matrices = (torch.tensor(each, dtype=torch.complex64) for each in (chips, matrices))
    covariance = float(noise) * torch.eye(chips.shape[1], dtype=torch.complex64)[None]
    if str(name) == "ep":
        block, priors = EPDetector("bit", 2, l=int(iterations)), []
    else:
        block = MMSEPICDetector("bit", "maxlog", int(iterations), "qam", 2)
        priors = [torch.zeros(len(chips), matrices.shape[2], 2)]

    def detect(block, rows):
        # A matrix or covariance that all rows share is given once, and so is whitened once.
        first_priors = (each[:rows] for each in priors)
        return block(chips[:rows], matrices[:rows], covariance, *first_priors)

    def speed(block, rows):
        return rows / best_seconds(partial(detect, block, rows), 2)

    eager, best_rows = max((speed(block, rows), rows) for rows in BATCHES)
    is_negative = torch.view_as_real(torch.tensor(sent)) < 0
    wrong = (detect(block, len(chips)) > 0) != is_negative
    return {
        "eager": eager,
        "compiled": speed(torch.compile(block), best_rows) if compiled else 0,
        "errors": wrong.sum(dim=(1, 2)).numpy(),
    }


if __name__ == "__main__":
    answer(detector)
