"""Iterative detection and decoding (IDD), also known as turbo multiuser detection."""

from typing import cast

import numpy as np

from design import checks
from design.algebra import hermitian
from design.checks import Array
from txrx.coding.stream_coder import StreamCoder
from txrx.receivers.decoding import by_symbol
from txrx.receivers.interface import Decoder, Detection, State, StreamDecoding, coders_of
from txrx.receivers.joint.extrinsic import Moments, extrinsic
from txrx.receivers.joint.groupwise import MAX_ITERATIVE_COLUMNS, matched_outputs
from txrx.receivers.linear import lines_of
from txrx.receivers.sic.coded import segments_per_snapshot

# The most columns in a frame. IDD solves one system for a whole segment, where PIC and EP solve one
# for each frame, so it can afford a larger one.
MAX_COLUMNS = 4 * MAX_ITERATIVE_COLUMNS


class Idd:
    """MMSE-PIC whose priors come from the decoders.

    An iteration estimates every column under the priors of the others (joint/extrinsic.py), and
    decodes the streams that still have a failed block. A block that passes is re-encoded, and has
    the variance 0 from then on. A failed one gets its prior from the decoder's posterior LLRs. The
    variances are averaged over each segment, so that its frames share one filter. The scheme goes
    back to Wang and Poor, "Iterative (turbo) soft interference cancellation and decoding for coded
    CDMA" (1999).

    The last estimates owe much to the code, so their information would not be an achievable rate.
    Only the decoded blocks are returned.

    Args:
        iterations: The most iterations. One is plain LMMSE.
    """

    batched = True

    def __init__(self, iterations: int = 5) -> None:
        self.iterations = checks.count(iterations, "iterations")

    def check(self, state: State) -> None:
        """Refuse an uncoded link, a code that cannot tell when it fails, and too many columns."""
        if state.decoder is None:
            raise ValueError("it needs a coded link: set code = 'ldpc', or use 'pic' or 'ep'")
        if self.iterations > 1 and not all(coder.has_check for coder in coders_of(state.decoder)):
            raise ValueError(
                "it cannot iterate, as this code has no soft output and, without a CRC, passes "
                "every block; turn crc on, or use an LDPC code"
            )
        columns = len(state.streams)
        rule = f"at most {MAX_COLUMNS}"
        checks.require(columns <= MAX_COLUMNS, "the number of columns", rule, columns)

    def detect(self, chips: Array, state: State) -> Detection:
        """Each stream's decoded blocks, from (snapshots, frames, samples) chips."""
        decoder = cast(Decoder, state.decoder)
        stream_count = state.streams.max() + 1
        gram, matched = _by_segment(chips, state, decoder)
        prior = Moments(np.zeros_like(matched), np.ones(matched.shape[:2]))
        lines = lines_of(state)
        decoded: dict[int, StreamDecoding] = {}
        unfinished = list(range(stream_count))
        for _ in range(self.iterations):
            estimates, _, variances = extrinsic(gram, matched, prior, lines)
            for stream in unfinished:
                columns = slice(stream, None, stream_count)
                # (segments, frames, intervals in a frame), which flattens to time order.
                in_time_order = np.swapaxes(estimates[:, columns], 1, 2).astype(chips.dtype)
                stream_variances = variances[:, None, columns]
                decoding = decoder.decode(stream, in_time_order, stream_variances, soft=True)
                previous = decoded.get(stream, decoding)
                decoding = _keep_passed(previous, decoding, coders_of(decoder)[stream])
                decoded[stream] = decoding
                prior.means[:, columns] = np.swapaxes(decoding.symbols, 1, 2)
                prior.variances[:, columns] = decoding.variances.mean(axis=1)
            unfinished = [stream for stream in unfinished if not decoded[stream].ok.all()]
            if not unfinished:
                break
        return Detection(decoded=[decoded[stream] for stream in range(stream_count)])


def _by_segment(chips: Array, state: State, decoder: Decoder) -> tuple[Array, Array]:
    """The channel and the samples, cut into segments that do not outlast a code block.

    Returns:
        R = HᴴH/σ², (segments, columns, columns), and z = Hᴴy/σ², (segments, columns, frames).
    """
    columns = len(state.streams)
    stream_count = state.streams.max() + 1
    segments = segments_per_snapshot(chips.shape[1], columns // stream_count, decoder)
    gram = hermitian(state.matrix) @ state.matrix / state.noise
    gram = gram.repeat(segments, axis=0)
    matched = matched_outputs(chips, state).reshape(len(gram), -1, columns)
    return gram, np.swapaxes(matched, 1, 2)


def _keep_passed(old: StreamDecoding, new: StreamDecoding, coder: StreamCoder) -> StreamDecoding:
    """The new decoding of a stream, but with the old one of each block that had passed already."""
    has_passed = by_symbol(coder, old.ok, new.symbols)
    return StreamDecoding(
        bits=np.where(old.ok[:, None], old.bits, new.bits),
        ok=old.ok | new.ok,
        symbols=np.where(has_passed, old.symbols, new.symbols),
        variances=np.where(has_passed, old.variances, new.variances),
    )
