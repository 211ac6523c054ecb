"""The quick form of IDD: MMSE-PIC with one filter for many frames.

An iteration estimates every column under the priors of the others (joint/extrinsic.py), and decodes
the streams that still have a failed block. A block that passes is re-encoded, and has the variance
0 from then on. The variances are averaged over each segment, so that its frames share one filter.
The first iteration is plain LMMSE.

A failed LDPC block has little extrinsic information, so its prior comes from the posterior LLRs,
which cancel more. Where bits are repeated, or the code is weaker, posteriors are mostly the
detector's own opinion, and make it ever surer of its errors. Such streams feed back extrinsic LLRs.
"""

from collections.abc import Iterator

import numpy as np

from design import checks
from design.algebra import hermitian
from design.checks import Array
from txrx.coding.stream_coder import StreamCoder
from txrx.modulation.alphabet import Alphabet
from txrx.modulation.bitwise import prior_moments
from txrx.receivers.decoding import by_symbol, is_max_log
from txrx.receivers.interface import Decoder, State, Step, StreamDecoding, coders_of
from txrx.receivers.joint.extrinsic import Moments, extrinsic
from txrx.receivers.joint.groupwise import MAX_ITERATIVE_COLUMNS, matched_outputs
from txrx.receivers.linear import lines_of
from txrx.receivers.sic.coded import segments_per_snapshot
from txrx.receivers.sic.sic import discrete_alphabets

# The most columns in a frame. One system is solved for a whole segment, where PIC and EP solve one
# for each frame, so it can be larger.
MAX_COLUMNS = 4 * MAX_ITERATIVE_COLUMNS


def check(state: State) -> None:
    """Refuse too many columns."""
    columns = len(state.streams)
    rule = f"at most {MAX_COLUMNS}"
    checks.require(columns <= MAX_COLUMNS, "the number of columns", rule, columns)


def iterations(chips: Array, state: State, decoder: Decoder) -> Iterator[Step]:
    """One step after another, until every block has passed its check."""
    coders = coders_of(decoder)
    gram, matched = _by_segment(chips, state, decoder)
    prior = Moments(np.zeros_like(matched), np.ones(matched.shape[:2]))
    lines = lines_of(state)
    alphabets = discrete_alphabets(state)
    decoded: dict[int, StreamDecoding] = {}
    unfinished = list(range(len(coders)))
    while unfinished:
        estimates, _, variances = extrinsic(gram, matched, prior, lines)
        for stream in unfinished:
            columns = slice(stream, None, len(coders))
            # (segments, frames, intervals in a frame), which flattens to time order.
            in_time_order = np.swapaxes(estimates[:, columns], 1, 2).astype(chips.dtype)
            stream_variances = variances[:, None, columns]
            if _suits_posteriors(coders[stream]):
                decoding = decoder.decode(stream, in_time_order, stream_variances, soft=True)
            else:
                evidence = (alphabets[stream], in_time_order, stream_variances)
                decoding = _decode_extrinsic(decoder, stream, *evidence)
            if stream in decoded and coders[stream].has_check:
                decoding = _keep_passed(decoded[stream], decoding, coders[stream])
            decoded[stream] = decoding
            prior.means[:, columns] = np.swapaxes(decoding.symbols, 1, 2)
            prior.variances[:, columns] = decoding.variances.mean(axis=1)
        yield Step([decoding[:2] for decoding in decoded.values()])
        unfinished = [
            stream
            for stream in unfinished
            if not (coders[stream].has_check and decoded[stream].ok.all())
        ]


def _suits_posteriors(coder: StreamCoder) -> bool:
    return not coder.has_soft_output or (coder.is_ldpc and not coder.repeats_bits)


def _decode_extrinsic(
    decoder: Decoder, stream: int, alphabet: Alphabet, estimates: Array, variances: Array
) -> StreamDecoding:
    """As `Decoder.decode`, but with symbols that come from extrinsic LLRs."""
    by_plane = alphabet.demap(estimates, variances, is_max_log(decoder))
    bits, ok, llrs = decoder.decode_llrs(stream, by_plane.T.reshape(-1, alphabet.bits))
    means, prior_variances = prior_moments(alphabet, llrs.reshape(*estimates.shape, -1))
    return StreamDecoding(bits, ok, means, prior_variances)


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
