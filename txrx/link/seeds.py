"""Random numbers that depend only on the seed, the point, their purpose and the batch."""

import hashlib
from enum import IntEnum

import numpy as np

from txrx.model.layout import Layout


class Purpose(IntEnum):
    """What a generator is for. Changing a number changes every seeded result."""

    CHECK = 0
    DECISIONS = 1
    WAVEFORMS = 2
    CHANNEL = 3
    MESSAGES = 4
    RECEIVER = 5
    PILOTS = 6
    RECEIVER_SETUP = 7


class Seeds:
    def __init__(self, seed: int, layout: Layout) -> None:
        design, model = layout.design, layout.channel.model
        # Points are told apart by values that do not depend on a machine's rounding.
        traits = (
            f"{layout.snr_db:.6f}",
            layout.baseband,
            layout.names,
            design.gain,
            design.users.tolist(),
            model if isinstance(model, str) else "own",
        )
        self.entropy = [seed, int.from_bytes(hashlib.sha256(repr(traits).encode()).digest()[:8])]

    def __call__(self, purpose: Purpose, *batch: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.entropy, spawn_key=(int(purpose), *batch))
        # Hashed, so that one generator says nothing of the seed behind the others.
        return np.random.Generator(np.random.SFC64(sequence.generate_state(4)))
