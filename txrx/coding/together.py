"""Decodes the blocks of several streams in one call, where they have the same code.

A trellis decoder has a block in each lane of a vector. A pass of a link with many streams holds
only one or two blocks of each, which would leave most lanes idle.
"""

from collections.abc import Callable, Sequence

import numpy as np

from txrx.coding.stream_coder import Blocks, StreamCoder, WrappedCoder
from txrx.modulation.alphabet import Evidence

Decode = Callable[[StreamCoder, Evidence], Blocks]


def decode_together(
    coders: Sequence[StreamCoder], evidence: Sequence[Evidence], decode: Decode
) -> list[Blocks]:
    """What `decode` gives for each coder and its evidence. It is called on no wrapped coder."""
    groups: dict[object, list[int]] = {}
    for index, coder in enumerate(coders):
        core = _core(coder)
        key: object = index
        if core.decodes_side_by_side:
            key = (core.unscrambled, evidence[index].llrs.size)
        groups.setdefault(key, []).append(index)

    decoded = {}
    for members in groups.values():
        cores = [_core(coders[index]) for index in members]
        unwrapped = [_to_core(coders[index], evidence[index]) for index in members]
        for index, blocks in zip(members, _decode_alike(cores, unwrapped, decode), strict=True):
            decoded[index] = _from_core(coders[index], blocks)
    return [decoded[index] for index in range(len(coders))]


def _decode_alike(
    coders: list[StreamCoder], evidence: list[Evidence], decode: Decode
) -> list[Blocks]:
    """For coders that differ only in their scrambling, with as many blocks each."""
    if len(coders) == 1:
        return [decode(coders[0], evidence[0])]
    count = len(coders)
    llrs = np.concatenate([each.llrs for each in evidence], axis=1)
    scrambling_bits = np.array([coder.scrambling_bits for coder in coders])
    blocks_each = llrs.shape[1] // scrambling_bits.size
    joined = coders[0].with_scrambling(scrambling_bits.repeat(blocks_each, axis=0))
    messages, ok, labels, soft = decode(joined, Evidence(joined.alphabet, given_llrs=llrs))

    nothing = [None] * count
    by_coder = zip(
        np.split(messages, count),
        np.split(ok, count),
        nothing if labels is None else np.split(labels, count),
        nothing if soft is None else np.split(soft, count, axis=1),
        strict=True,
    )
    return [Blocks(*parts) for parts in by_coder]


def _core(coder: StreamCoder) -> StreamCoder:
    return _core(coder.inner) if isinstance(coder, WrappedCoder) else coder


def _to_core(coder: StreamCoder, evidence: Evidence) -> Evidence:
    if not isinstance(coder, WrappedCoder):
        return evidence
    return _to_core(coder.inner, coder.to_inner(evidence))


def _from_core(coder: StreamCoder, decoded: Blocks) -> Blocks:
    if not isinstance(coder, WrappedCoder):
        return decoded
    return coder.from_inner(_from_core(coder.inner, decoded))
