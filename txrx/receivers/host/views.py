"""Snapshots as a receiver is shown them, and its answers as the chain wants them."""

from dataclasses import replace
from typing import NamedTuple, cast

import numpy as np

from design.checks import Array
from txrx.model.layout import Layout
from txrx.model.mcs import Mcs
from txrx.modulation.alphabet import Alphabet
from txrx.receivers.host.csi import Csi
from txrx.receivers.host.validation import Unusable
from txrx.receivers.interface import (
    BuiltInState,
    Decoder,
    Detection,
    State,
    StreamDecoding,
    alphabets_of,
)
from txrx.receivers.traits import Traits

ALL = slice(None)


class View(NamedTuple):
    """The `snapshots` that one call of a receiver gets, and the `state` that describes them."""

    snapshots: slice
    state: State


def views_of(
    traits: Traits, layout: Layout, mcs: Mcs, csi: Csi, rng: np.random.Generator
) -> list[View]:
    """One view of all snapshots or, for a receiver that is not batched, one of each."""
    if traits.built_in and csi.whitener is None:
        # Shortcut: built-in receivers may go by the channel's structure, and never need its matrix.
        timing = layout.timing
        are_whole_snapshots = all(coder.span % timing.snapshot == 0 for coder in mcs.coders)
        blocks_span_snapshots = timing.matrix_varies and are_whole_snapshots
        without_matrix = state_for(layout, mcs, np.empty(0), csi.noise, rng)
        built_in = BuiltInState(without_matrix, csi.channel, layout.dtype, blocks_span_snapshots)
        return [View(ALL, built_in)]
    state = state_for(layout, mcs, csi.matrix, csi.noise, rng)
    if traits.batched:
        return [View(ALL, state)]
    return [
        View(slice(snapshot, snapshot + 1), replace(state, matrix=matrix))
        for snapshot, matrix in enumerate(state.matrix)
    ]


def state_for(
    layout: Layout, mcs: Mcs, matrix: Array, noise: float, rng: np.random.Generator
) -> State:
    """Each stream has a column for each interval of the frame."""
    frame = layout.frame
    return State(
        matrix=matrix,
        noise=noise,
        baseband=layout.baseband,
        modems=mcs.modems * frame,
        users=np.tile(layout.users, frame),
        streams=np.tile(np.arange(layout.streams), frame),
        powers=np.tile(layout.powers, frame),
        design=layout.design,
        decoder=Decoder(mcs.coders, layout.options.max_log) if mcs.coders else None,
        rng=rng,
        order=layout.order if mcs.order is None else mcs.order,
    )


def stacked(parts: list[Detection], state: State) -> Detection:
    """Detections of single snapshots as one with a leading axis. `state` describes the columns."""
    whole = Detection()
    for name in ("estimates", "variances", "llrs", "decoded"):
        if len({getattr(part, name) is None for part in parts}) > 1:
            raise Unusable(f"{name} for some matrices, but not for others")
    for name in ("estimates", "variances", "llrs"):
        if getattr(parts[0], name) is not None:
            # Variances may be given for each row in one snapshot, and for all rows in another.
            arrays = np.broadcast_arrays(*(getattr(part, name) for part in parts))
            setattr(whole, name, np.stack(arrays))

    columns = sorted({column for part in parts for column in part.log_posteriors or ()})
    if columns:
        alphabets = alphabets_of(state)
        whole.log_posteriors = {
            column: np.stack([_log_posteriors(part, column, alphabets[column]) for part in parts])
            for column in columns
        }
    if parts[0].decoded:
        by_stream = zip(*(part.decoded or [] for part in parts), strict=True)
        whole.decoded = [StreamDecoding.joined(stream) for stream in by_stream]
    return whole


def _log_posteriors(part: Detection, column: int, alphabet: Alphabet | None) -> Array:
    """In a snapshot for which a column has none of its own, they follow from its estimates."""
    if part.log_posteriors and column in part.log_posteriors:
        return part.log_posteriors[column]
    estimates = np.asarray(part.estimates)[:, column]
    variances = np.asarray(part.variances)[:, column]
    return cast(Alphabet, alphabet).log_posteriors(estimates, variances)
