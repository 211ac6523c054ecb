"""A transmission as plain arrays that a user may keep and change."""

import numpy as np

from design.checks import Array
from txrx.adaptation.policy import RatePolicy
from txrx.adaptation.rate_choice import candidates
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.receivers.host.csi import Csi
from txrx.results.record import Record

NO_BIT = -1  # fills the places of bits that were not sent


def bit_widths(layout: Layout, policy: RatePolicy) -> Array:
    """(M,) places for each stream's bits: enough for the largest constellation that it may use."""
    if policy.is_steady or not layout.adaptation.chooses_rates:
        return np.array([alphabet.bits if alphabet else 0 for alphabet in policy.mcs.alphabets])
    options = [candidates(given, layout.baseband) for given in layout.alphabets]
    return np.array([max(alphabet.bits for alphabet in alphabets) for alphabets in options])


def sample_batch(
    layout: Layout, transmission: Transmission, csi: Csi, widths: Array, start: int
) -> Record:
    """One pass, which starts in the interval numbered `start`."""
    channel = transmission.channel
    columns_on = np.tile(channel.active.T, layout.frame)[:, None]
    # With pilots, a receiver is handed whitened chips, so the true matrix must be whitened too.
    true_matrix = Csi(channel, layout.noise, csi.whitener).matrix
    batch = Record(
        chips=np.array(csi.whitened(transmission.received), order="C"),
        symbols=np.ascontiguousarray(transmission.symbols * columns_on),
        bits=_label_bits(transmission, widths),
        matrix=np.array(true_matrix, order="C"),
        known_matrix=np.array(csi.matrix, order="C"),
        noise=float(csi.noise),
        users=np.tile(layout.users, layout.frame),
    )
    if layout.code:
        batch |= _messages(transmission, start)
    return batch


def joined(batches: list[Record], layout: Layout) -> Record:
    """Successive batches as one."""
    whole = Record(batches[0])
    if layout.timing.matrix_varies:
        axes = dict.fromkeys(("chips", "symbols", "bits", "matrix", "known_matrix"), 0)
    else:
        axes = dict.fromkeys(("chips", "symbols", "bits"), 1)
    if layout.code:
        axes |= {"message_streams": 0, "message_starts": 0}
        whole["messages"] = _padded([batch.messages for batch in batches])
    for name, axis in axes.items():
        whole[name] = np.concatenate([batch[name] for batch in batches], axis)
    return whole


def _label_bits(transmission: Transmission, widths: Array) -> Array:
    """(snapshots, frames, all bits), column after column, as a plug-in's LLRs are."""
    _, snapshots, intervals = transmission.sent.symbols.shape
    first_places = np.cumsum(widths) - widths
    bits = np.full((snapshots, intervals, widths.sum()), NO_BIT, np.int8)
    for alphabet, streams in transmission.mcs.by_alphabet.items():
        if alphabet is None:
            continue
        labels = transmission.sent.labels[alphabet].reshape(len(streams), snapshots, intervals, -1)
        shifts = np.arange(alphabet.part_bits, dtype=np.uint8)[::-1]  # the first bit is the highest
        for stream, stream_labels in zip(streams, labels, strict=True):
            stream_bits = (stream_labels[..., None] >> shifts) & 1
            is_on = np.broadcast_to(transmission.channel.active[stream], snapshots)
            places = slice(first_places[stream], first_places[stream] + alphabet.bits)
            bits[is_on, :, places] = stream_bits.reshape(snapshots, intervals, -1)[is_on]
    frames = transmission.received.shape[1]
    return bits.reshape(snapshots, frames, intervals // frames * widths.sum())


def _messages(transmission: Transmission, start: int) -> dict[str, Array]:
    """A row for each code block that was sent, stream after stream."""
    messages = []
    streams = []
    starts = []
    for stream, coder in enumerate(transmission.mcs.coders):
        is_sent = transmission.blocks_sent(stream)
        messages.append(transmission.sent.messages[stream][is_sent])
        streams.append(np.full(np.count_nonzero(is_sent), stream))
        starts.append(start + coder.starts(transmission.intervals)[is_sent])
    return {
        "messages": _padded(messages),
        "message_streams": np.concatenate(streams),
        "message_starts": np.concatenate(starts),
    }


def _padded(tables: list[Array]) -> Array:
    """Tables of bits, one below the other, all as wide as the widest."""
    width = max((table.shape[1] for table in tables if len(table)), default=0)
    rows = np.full((sum(map(len, tables)), width), NO_BIT, np.int8)
    first_row = 0
    for table in filter(len, tables):
        rows[first_row : first_row + len(table), : table.shape[1]] = table
        first_row += len(table)
    return rows
