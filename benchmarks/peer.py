"""Sionna's side of the benchmarks. Runs in its own environment: peer.py JOB INPUT.npz OUTPUT.npz"""

import sys
import time

import numpy as np
import torch
from sionna.phy.channel import AWGN
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.mimo import lmmse_equalizer


def best_seconds(function, repeats):
    times = []
    for _ in range(repeats + 1):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def link(matrix, noise):
    """The best of several batch sizes and two demappers, with the filter computed once."""
    noise = float(noise)
    filters = np.linalg.solve(matrix @ matrix.T + noise * np.eye(len(matrix)), matrix)
    gains = np.sum(filters * matrix, axis=0)
    spread, weights = (torch.tensor(m, dtype=torch.complex64) for m in (matrix.T, filters / gains))
    variances = torch.tensor(1 / gains - 1, dtype=torch.float32)
    source, mapper, channel = BinarySource(), Mapper("qam", 4), AWGN()
    joint, axis = Demapper("app", "qam", 4), Demapper("app", "pam", 2)
    counts = np.zeros(2)

    def by_axis(estimates, variances):
        parts = [
            axis(2**0.5 * part + 0j, 2 * variances) for part in (estimates.real, estimates.imag)
        ]
        return torch.stack(parts, dim=-1).reshape(len(estimates), -1)

    def batch(rows, demap):
        bits = source([rows, 4 * matrix.shape[1]])
        llrs = demap(channel(mapper(bits) @ spread, noise) @ weights, variances)
        counts[:] += int(((llrs > 0) != bits).sum()), bits.numel()

    speeds = [
        max(
            rows * matrix.shape[1] / best_seconds(lambda r=rows, d=demap: batch(r, d), 8)
            for rows in (128, 512, 2048)
        )
        for demap in (joint, by_axis)
    ]
    return {"speeds": speeds, "ber": counts[0] / counts[1]}


def ldpc(bits, llrs):
    encoder = LDPC5GEncoder(bits.shape[1], llrs.shape[1])
    decoder = LDPC5GDecoder(encoder, num_iter=20)
    logits = torch.tensor(-llrs)
    speed = max(
        rows * bits.shape[1] / best_seconds(lambda r=rows: decoder(logits[:r]), 2)
        for rows in (4, 16, 64)
    )
    decoded = np.concatenate([decoder(part).numpy() for part in logits.split(16)])
    words = encoder(torch.tensor(bits, dtype=torch.float32)).numpy()
    return {"speed": speed, "bler": np.any(decoded != bits, axis=1).mean(), "words": words}


def equalise(chips, matrices, noise):
    y, h = torch.tensor(chips), torch.tensor(matrices, dtype=torch.complex64)
    covariance = float(noise) * torch.eye(h.shape[1], dtype=torch.complex64)
    seconds = min(
        best_seconds(lambda w=whiten: lmmse_equalizer(y, h, covariance, whiten_interference=w), 50)
        for whiten in (True, False)
    )
    return {"seconds": seconds, "estimates": lmmse_equalizer(y, h, covariance)[0].numpy()}


if __name__ == "__main__":
    job = {"link": link, "ldpc": ldpc, "equalise": equalise}[sys.argv[1]]
    with torch.inference_mode():
        np.savez(sys.argv[3], **job(**np.load(sys.argv[2])))
