"""Random numbers that depend only on the seed, the point, their purpose and the batch."""

import hashlib
from enum import IntEnum

import numpy as np

from txrx.model.layout import Layout

DIGEST_BYTES = 8  # of a point's hash: enough that no two points of a study share one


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
    SIGNATURES = 8
    STAGES = 9


class Seeds:
    """The generators of one point. Those `for_export` share nothing with any run's."""

    def __init__(self, seed: int, layout: Layout, for_export: bool = False) -> None:
        model = layout.channel.model
        # Points are told apart by values that do not depend on a machine's rounding.
        point: tuple[object, ...] = (
            f"{layout.snr_db:.6f}",
            layout.baseband,
            layout.names,
            layout.design.gain,
            layout.design.users.tolist(),
            model if isinstance(model, str) else "own",
        )
        if for_export:
            point += ("export",)
        digest = hashlib.sha256(repr(point).encode()).digest()
        self.entropy = [seed, int.from_bytes(digest[:DIGEST_BYTES])]

    def __call__(self, purpose: Purpose, *batch: int) -> np.random.Generator:
        sequence = np.random.SeedSequence(self.entropy, spawn_key=(int(purpose), *batch))
        # Hashed, so that one generator says nothing of the seed behind the others.
        return np.random.Generator(np.random.SFC64(sequence.generate_state(4)))
