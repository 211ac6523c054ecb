"""The widely linear form of a built-in receiver: the same receiver, on the real model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from design.checks import Array
from txrx.errors import no_effect
from txrx.modulation.modem import Modem
from txrx.receivers import improper
from txrx.receivers.decoding import Decoder, SoftDecoding, StreamDecoding, coders_of, is_max_log
from txrx.receivers.interface import Detection, RealModelState, State, alphabets_of
from txrx.receivers.linear import lines_of
from txrx.receivers.real_model import RealModel, real_samples
from txrx.receivers.turbo.demapping import extrinsic_llrs


class WidelyLinear:
    """Runs a receiver in real baseband, on the real and imaginary parts of the samples.

    BPSK and PAM streams then take half the dimensions, so twice as many can be told apart.
    real_model.py has the equations. A link without such streams is passed on as it is.

    Args:
        inner: The built-in receiver.
        goes_by_points: Whether it weighs the points themselves, and so has nothing to gain.
    """

    def __init__(self, inner: Any, goes_by_points: bool) -> None:
        self.inner = inner
        self._goes_by_points = goes_by_points
        self._model: RealModel | None = None

    def check(self, state: State) -> None:
        """Point out a link without real streams, and let the receiver refuse the real model."""
        if not lines_of(state).any():
            no_effect("widely_linear", "without BPSK or PAM streams in complex baseband")
        self._adopt(state)
        if hasattr(self.inner, "check"):
            self.inner.check(self._inner_state)

    def prepare(self, state: State) -> None:
        """Build the real model, and prepare the receiver for it."""
        self._adopt(state)
        if hasattr(self.inner, "prepare"):
            self.inner.prepare(self._inner_state)

    def sinr(self, state: State) -> Array:
        """(snapshots, columns): 1/variance. On a line, that is half the SINR of the one axis."""
        if self._model is None:
            return np.asarray(self.inner.sinr(state))
        return np.asarray(1 / self._model.joined_variances(self._axis_variances()))

    def pseudo_variances(self, state: State) -> Array:
        """(snapshots, columns). On a line they are 0, as `sinr` is for that line already."""
        if self._model is None:
            return np.asarray(self.inner.pseudo_variances(state))
        return self._model.imbalances(self._axis_variances())

    def gaussian_rates(self, state: State) -> Array:
        """(snapshots, columns) nats per symbol."""
        return improper.gaussian_rates(self.sinr(state), lines_of(state))

    def detect(self, chips: Array, state: State, **sent: Array) -> Detection:
        """The receiver's answer on the real model, for the complex columns."""
        model = self._model
        if model is None:
            return self.inner.detect(chips, state, **sent)  # type: ignore[no-any-return]
        sent_by_axis = {name: model.split(symbols) for name, symbols in sent.items()}
        inner_state = self._for_this_pass(state, model)
        by_axis = self.inner.detect(real_samples(chips), inner_state, **sent_by_axis)

        detection: Detection = replace(by_axis)
        if by_axis.estimates is not None:
            detection.estimates = model.joined(by_axis.estimates)
        if by_axis.variances is not None:
            detection.variances = model.joined_variances(by_axis.variances)
        return detection

    def extrinsic_llrs(self, chips: Array, state: State, max_log: bool) -> Array:
        """As a detector. Each axis is demapped with its own variance, which `detect` averages."""
        model = self._model
        if model is None:
            return extrinsic_llrs(self.inner.detect(chips, state), state, max_log)
        inner_state = self._for_this_pass(state, model)
        by_axis = self.inner.detect(real_samples(chips), inner_state)
        return model.joined_llrs(extrinsic_llrs(by_axis, inner_state, max_log))

    def _for_this_pass(self, state: State, model: RealModel) -> State:
        """The decoder and the priors may change, though the matrix stays."""
        priors = None if state.priors is None else model.split_llrs(state.priors)
        return replace(self._inner_state, decoder=_by_axis(state.decoder, model), priors=priors)

    def _adopt(self, state: State) -> None:
        self._model = None
        self._inner_state = state
        if lines_of(state).any() and not self._goes_by_points:
            stream_count = state.streams.max() + 1
            self._model = RealModel(alphabets_of(state)[:stream_count])
            self._inner_state = _real_state(state, self._model)

    def _axis_variances(self) -> Array:
        return improper.variances_at(self.inner.sinr(self._inner_state))


def _real_state(state: State, model: RealModel) -> State:
    modems = [Modem(alphabet) if alphabet else None for alphabet in model.axis_alphabets()]
    streams = model.repeated(state.streams)
    return RealModelState(
        matrix=model.matrix(state.matrix),
        noise=state.noise / 2,
        baseband="real",
        modems=tuple(modems[stream] for stream in streams),
        users=model.repeated(state.users),
        streams=streams,
        powers=model.repeated(state.powers),
        design=state.design,
        decoder=_by_axis(state.decoder, model),
        rng=state.rng,
        order=state.order,
    )


def _by_axis(decoder: Decoder | None, model: RealModel) -> Decoder | None:
    if decoder is None:
        return None
    return _AxisDecoder(coders_of(decoder), is_max_log(decoder), decoder, model)


@dataclass(frozen=True, eq=False)
class _AxisDecoder(Decoder):
    """Takes and gives axis symbols. It leaves the decoding to `of_symbols`."""

    of_symbols: Decoder
    model: RealModel

    @property
    def spans(self) -> list[int]:
        """The axis symbols in a block, for each stream."""
        return [span * self.model.axes for span in self.of_symbols.spans]

    def decode(
        self,
        stream: int,
        estimates: Array,
        variances: Array,
        *,
        soft: bool = False,
        cancel: bool = True,
    ) -> StreamDecoding:
        """As `Decoder.decode`, for values that flatten to time order with the axes in turn."""
        model = self.model.of_stream(stream)
        shape = estimates.shape
        symbol_estimates = model.joined(estimates.ravel())
        symbol_variances = model.joined_variances(np.broadcast_to(variances, shape).ravel())
        decoding = self.of_symbols.decode(
            stream, symbol_estimates, symbol_variances, soft=soft, cancel=cancel
        )
        if not cancel:
            return decoding
        # A symbol's variance is taken to lie evenly on its axes, which are scaled to power 1.
        return decoding._replace(
            symbols=model.split(decoding.symbols).reshape(shape),
            variances=model.repeated(decoding.variances).reshape(shape),
        )

    def decode_all(self, llrs: Mapping[int, Array]) -> dict[int, SoftDecoding]:
        """As `Decoder.decode_all`, for (axis symbols, bits) with the axes in turn."""
        # The bits of square QAM are in that order already, but a line may have an unused axis.
        steps = np.where(self.model.is_on_a_line, self.model.axes, 1)
        used = {stream: own[:: steps[stream]] for stream, own in llrs.items()}
        decoded = self.of_symbols.decode_all(used)
        for stream, decoding in decoded.items():
            by_axis = np.zeros_like(llrs[stream])
            by_axis[:: steps[stream]] = decoding.llrs
            decoded[stream] = decoding._replace(llrs=by_axis)
        return decoded
