"""Iterative detection and decoding."""

from typing import cast

import numpy as np

from design import checks
from design.algebra import hermitian
from design.checks import Array
from txrx.coding.stream_coder import StreamCoder
from txrx.receivers.interface import Decoder, Detection, State, StreamDecoding, coders_of
from txrx.receivers.joint import MAX_ITERATIVE_COLUMNS, extrinsic, matched_outputs
from txrx.receivers.sic.coded import segments_per_snapshot


class Idd:
    """MMSE-PIC on the decoders' soft output, for at most `iterations` rounds; one is plain LMMSE.

    Its last estimates owe much to the code, so their information would not be an achievable
    rate. It returns only the decoded blocks.
    """

    batched = True

    def __init__(self, iterations: int = 5) -> None:
        self.iterations = checks.count(iterations, "iterations")

    def check(self, state: State) -> None:
        if state.decoder is None:
            raise ValueError("it needs a coded link: set code = 'ldpc', or use 'pic' or 'ep'")
        if self.iterations > 1 and not all(coder.has_check for coder in coders_of(state.decoder)):
            raise ValueError(
                "it cannot iterate, as this code has no soft output and, without a CRC, passes "
                "every block; turn crc on, or use an LDPC code"
            )
        columns, most = len(state.streams), 4 * MAX_ITERATIVE_COLUMNS
        checks.require(columns <= most, "the number of columns", f"at most {most}", columns)

    def detect(self, chips: Array, state: State) -> Detection:
        decoder, streams = cast(Decoder, state.decoder), state.streams.max() + 1
        repeats = segments_per_snapshot(chips.shape[1], len(state.streams) // streams, decoder)
        gram = (hermitian(state.matrix) @ state.matrix / state.noise).repeat(repeats, axis=0)
        matched = matched_outputs(chips, state).reshape(len(gram), -1, len(state.streams))
        matched = np.swapaxes(matched, 1, 2)
        means, spreads = np.zeros_like(matched), np.ones(matched.shape[:2])
        decoded: dict[int, StreamDecoding] = {}
        waiting = list(range(streams))
        for _ in range(self.iterations):
            estimates, variances = extrinsic(gram, matched, means, spreads)
            for stream in waiting:
                own = slice(stream, None, streams)
                in_time = np.swapaxes(estimates[:, own], 1, 2).astype(chips.dtype)
                result = decoder.decode(stream, in_time, variances[:, None, own], soft=True)
                earlier, coder = decoded.get(stream, result), coders_of(decoder)[stream]
                decoded[stream] = result = _keep_passed(earlier, result, coder)
                means[:, own] = np.swapaxes(result.symbols, 1, 2)
                spreads[:, own] = result.variances.mean(axis=1)
            waiting = [stream for stream in waiting if not decoded[stream].ok.all()]
            if not waiting:
                break
        return Detection(decoded=[decoded[stream] for stream in range(streams)])


def _keep_passed(old: StreamDecoding, new: StreamDecoding, coder: StreamCoder) -> StreamDecoding:
    passed = coder.by_symbol(old.ok).reshape(new.symbols.shape)
    return StreamDecoding(
        np.where(old.ok[:, None], old.bits, new.bits),
        old.ok | new.ok,
        np.where(passed, old.symbols, new.symbols),
        np.where(passed, old.variances, new.variances),
    )
