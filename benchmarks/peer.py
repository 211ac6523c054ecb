"""Sionna's side of the benchmarks. Runs in its own environment: peer.py JOB INPUT.npz OUTPUT.npz

Each job tries several ways and batch sizes, eager and compiled, and reports the fastest.
"""

import sys
from functools import partial
from itertools import product

import numpy as np
import torch
from peer_timing import answer, best_seconds
from sionna.phy.channel import AWGN
from sionna.phy.fec.ldpc import LDPC5GDecoder, LDPC5GEncoder
from sionna.phy.mapping import BinarySource, Demapper, Mapper
from sionna.phy.mimo import lmmse_matrix
from sionna.phy.utils import complex_normal

RULES, SCHEDULES = ("boxplus-phi", "minsum", "offset-minsum"), ("flooding", "layered")
ITERATIONS = (8, 10, 14, 16, 18, 20, 24, 32)


def lmmse(matrices, noise):
    """Unbiased filters and their variances, computed once for all symbols that share a matrix."""
    filters = lmmse_matrix(matrices / noise**0.5) / noise**0.5
    gains = torch.diagonal(filters @ matrices, dim1=-2, dim2=-1).real[..., None]
    return filters / gains, 1 / gains - 1


def link(matrix, noise):
    noise, spread = float(noise), torch.tensor(matrix, dtype=torch.complex64)
    weights, variances = (each.T.contiguous() for each in lmmse(spread, noise))
    source, mapper, channel = BinarySource(), Mapper("qam", 4), AWGN()
    joint, axis = Demapper("app", "qam", 4), Demapper("app", "pam", 2)

    def by_axis(estimates, variances):
        parts = [
            axis(2**0.5 * part + 0j, 2 * variances) for part in (estimates.real, estimates.imag)
        ]
        return torch.stack(parts, dim=-1).reshape(len(estimates), -1)

    def batch(rows, demap):
        bits = source([rows, 4 * matrix.shape[1]])
        llrs = demap(channel(mapper(bits) @ spread.T, noise) @ weights, variances)
        return ((llrs > 0) != bits).float().mean()

    def speed(run, rows):
        return rows * matrix.shape[1] / best_seconds(run, 10)

    ways = list(product((128, 512, 2048), (joint, by_axis)))
    eager = max(speed(partial(batch, *way), way[0]) for way in ways)
    compiled = max(
        speed(torch.compile(partial(batch, 512, demap)), 512) for demap in (joint, by_axis)
    )
    ber = np.mean([batch(2048, by_axis) for _ in range(10)])
    return {"eager": eager, "compiled": compiled, "ber": ber}


def decoder_of(encoder, rule, schedule, iterations):
    return LDPC5GDecoder(encoder, str(rule), cn_schedule=str(schedule), num_iter=int(iterations))


def ldpc(bits, llrs, most_errors):
    """For each rule and schedule, the fewest iterations that leave at most `most_errors`."""
    encoder, logits = LDPC5GEncoder(bits.shape[1], llrs.shape[1]), torch.tensor(-llrs)

    def errors(decoder):
        found = 0
        for part, sent in zip(logits.split(16), torch.tensor(bits).split(16), strict=True):
            found += int((decoder(part) != sent).any(dim=1).sum())
            if found > most_errors:
                break
        return found

    def speed(decoder, sizes):
        return max(
            rows * bits.shape[1] / best_seconds(partial(decoder, logits[:rows]), 2)
            for rows in sizes
        )

    found = []
    for rule, schedule in product(RULES, SCHEDULES):
        for iterations in ITERATIONS:
            decoder = decoder_of(encoder, rule, schedule, iterations)
            own = speed(decoder, (4,))
            if found and 1.5 * own < max(found)[0]:
                break  # with more iterations it could only be slower still
            if (wrong := errors(decoder)) <= most_errors:
                found.append((speed(decoder, (4, 16)), rule, schedule, iterations, wrong))
                break
        print(f"{rule}, {schedule}, {iterations} iterations: {own:.0f} bit/s", file=sys.stderr)
    eager, *setting, wrong = max(found)
    return {
        "eager": eager,
        "compiled": speed(torch.compile(decoder_of(encoder, *setting)), (16,)),
        "setting": [str(each) for each in setting],
        "errors": wrong,
        "words": encoder(torch.tensor(bits, dtype=torch.float32)).numpy(),
    }


def coded_link(matrix, noise, k, n, coherence, setting, compiled, rounds):
    """QPSK and LDPC on every stream, LMMSE and a decoder for each. Coherence 0 is AWGN."""
    noise, signatures = float(noise), torch.tensor(matrix, dtype=torch.complex64)
    encoder, streams = LDPC5GEncoder(int(k), int(n)), matrix.shape[1]
    decoder = decoder_of(encoder, *setting)
    decoder = torch.compile(decoder) if compiled else decoder
    source, channel = BinarySource(), AWGN()
    mapper, demapper = Mapper("qam", 2), Demapper("app", "qam", 2)
    fades, blers = int(n) // 2 // int(coherence) if coherence else 1, []

    def blocks():
        bits = source([streams, int(k)])
        symbols = mapper(encoder(bits)).reshape(streams, fades, -1).transpose(0, 1)
        matrices = signatures * (complex_normal([fades, 1, streams]) if coherence else 1)
        filters, variances = lmmse(matrices, noise)
        llrs = demapper(filters @ channel(matrices @ symbols, noise), variances)
        decoded = decoder(llrs.transpose(0, 1).reshape(streams, -1))
        blers.append(float((decoded != bits).any(dim=1).float().mean()))

    return {"speed": streams * k / best_seconds(blocks, int(rounds)), "bler": np.mean(blers)}


if __name__ == "__main__":
    answer(link, ldpc, coded_link)
