"""Sionna's side of trellis_codes.py: peer_trellis_codes.py JOB INPUT.npz OUTPUT.npz

Each job takes the fastest of Sionna's algorithms that make no more errors than are allowed, and
reports the blocks a second at its best batch size. Sionna turns the compiler off for both of these
decoders (`torch.compiler.disable`), so they are timed only eagerly. Its LLRs have the other sign.
"""

import sys
from functools import partial

import torch
from peer_timing import answer, best_seconds
from sionna.phy.fec.conv import BCJRDecoder, ConvEncoder
from sionna.phy.fec.turbo import TurboDecoder, TurboEncoder

ALGORITHMS = ("map", "log", "maxlog")
BATCH_SIZES = (512, 2048, 4096)


def fastest(decoder_for, llrs, bits, most_errors):
    """`decoder_for(algorithm)` gives LLRs of the message. `most_errors` counts wrong bits."""
    logits = torch.tensor(-llrs)

    def speed(decoder, blocks):
        batch = logits[torch.arange(blocks) % len(logits)]
        return blocks / best_seconds(partial(decoder, batch), 1)

    found = []
    for algorithm in ALGORITHMS:
        decoder = decoder_for(algorithm)
        errors = int(((decoder(logits).numpy() > 0) != bits).sum())
        print(f"{algorithm}: {errors} wrong bits, of {most_errors:.0f} allowed", file=sys.stderr)
        if errors <= most_errors:
            found.append((speed(decoder, BATCH_SIZES[0]), algorithm, errors))
    first_speed, algorithm, errors = max(found)
    speeds = {BATCH_SIZES[0]: first_speed}
    speeds |= {blocks: speed(decoder_for(algorithm), blocks) for blocks in BATCH_SIZES[1:]}
    batch = max(speeds, key=speeds.get)
    return {"speed": speeds[batch], "algorithm": algorithm, "batch": batch, "errors": errors}


def convolutional(generators, bits, llrs, most_errors):
    taps = tuple(f"{int(generator, 8):b}" for generator in generators)
    encoder = ConvEncoder(gen_poly=taps, terminate=True)
    words = encoder(torch.tensor(bits, dtype=torch.float32))

    def decoder_for(algorithm):
        return BCJRDecoder(encoder=encoder, hard_out=False, algorithm=algorithm)

    return fastest(decoder_for, llrs, bits, most_errors) | {"words": words.numpy()}


def turbo(iterations, bits, llrs, most_errors):
    """With the interleaver of LTE. Sionna sends the three bits of a step together."""
    encoder = TurboEncoder(rate=1 / 3, constraint_length=4, terminate=False)
    words = encoder(torch.tensor(bits, dtype=torch.float32))

    def decoder_for(algorithm):
        return TurboDecoder(encoder, num_iter=int(iterations), hard_out=False, algorithm=algorithm)

    return fastest(decoder_for, llrs, bits, most_errors) | {"words": words.numpy()}


if __name__ == "__main__":
    answer(convolutional, turbo)
