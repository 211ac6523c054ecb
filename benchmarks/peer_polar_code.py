"""Sionna's side of polar_code.py: peer_polar_code.py JOB INPUT.npz OUTPUT.npz

Its list decoder always takes the short cuts of fast SCL. It has no mode that tries plain successive
cancellation (SC) first, so that is put together here from its two decoders and its CRC.
All of them run eagerly, as torch.compile does not finish the list decoder in two minutes.
"""

from functools import partial

import numpy as np
import torch
from peer_timing import answer, best_seconds
from sionna.phy.fec.crc import CRCDecoder, CRCEncoder
from sionna.phy.fec.polar import PolarEncoder, PolarSCDecoder, PolarSCLDecoder

BATCH_SIZES = (16, 32, 64, 256)


def polar(frozen, bits, llrs):
    """For the list decoder alone and after SC: coded bits a second, and which blocks failed."""
    n, frozen_positions = len(frozen), np.flatnonzero(frozen)
    messages, logits = torch.tensor(bits, dtype=torch.float32), torch.tensor(-llrs)
    crc = CRCEncoder("CRC16")
    check = CRCDecoder(crc)
    plain = PolarSCDecoder(frozen_positions, n)
    listed = PolarSCLDecoder(frozen_positions, n, list_size=8, crc_degree="CRC16")
    speeds = {
        rows: rows * n / best_seconds(partial(listed, logits[:rows]), 2) for rows in BATCH_SIZES
    }
    best_rows = max(speeds, key=speeds.get)

    def by_list(logits):
        return torch.cat([listed(part) for part in logits.split(best_rows)])

    def hybrid(logits):
        words = plain(logits)
        again = ~check(words)[1].reshape(-1)
        words[again] = by_list(logits[again])
        return words

    def failed(decode):
        return (decode(logits)[:, : bits.shape[1]] != messages).any(dim=1).numpy()

    return {
        "words": PolarEncoder(frozen_positions, n)(crc(messages)).numpy(),
        "list_speed": speeds[best_rows],
        "list_failed": failed(by_list),
        "hybrid_speed": llrs.size / best_seconds(partial(hybrid, logits), 1),
        "hybrid_failed": failed(hybrid),
    }


if __name__ == "__main__":
    answer(polar)
