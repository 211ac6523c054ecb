"""What each stream sends: its constellation and, on a coded link, its code."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from design.checks import Array
from txrx.coding.rate_choice import LADDERS, BlockMeans, Choice, choose
from txrx.coding.settings import Coding
from txrx.coding.stream_coder import StreamCoder
from txrx.link.spec import Link
from txrx.metrics.scores import Sent
from txrx.modulation.modem import Modem
from txrx.receivers.interface import Decoder, State
from txrx.transmit.transmitter import random_bytes, random_symbols

SAMPLED_BLOCKS, FADES_PER_SAMPLED_BLOCK = 4000, 16


@dataclass(frozen=True, eq=False)
class Plan:
    """`rates_for` names the receiver from whose SINRs the rates were chosen, if they were."""

    link: Link
    modems: tuple[Modem | None, ...]
    coders: tuple[StreamCoder, ...] = ()
    rates_for: str | None = None

    @cached_property
    def bits(self) -> Array:
        """(M,) message bits per interval."""
        if self.coders:
            return np.array([coder.k / coder.span for coder in self.coders])
        return np.array([modem.bits if modem else np.nan for modem in self.modems], float)

    def send(self, blocks: int, intervals: int, rng: np.random.Generator) -> Sent:
        """Random messages or symbols, for `intervals` in each of `blocks` channel states."""
        dtype = self.link._dtype
        symbols = np.empty((len(self.modems), blocks, intervals), dtype)
        messages = []
        for coder in self.coders:
            frames = blocks * intervals // coder.span
            octets = random_bytes(frames * -(-coder.k // 8), rng).reshape(frames, -1)
            messages.append(np.unpackbits(octets, axis=1, count=coder.k))
        alphabets = []
        for modem, streams in self._alphabets.items():
            shape = (len(streams), blocks, intervals)
            if modem and self.coders:
                pairs = [(self.coders[stream], messages[stream]) for stream in streams]
                labels = np.concatenate(
                    [coder.labels(coder.to_words(bits)).ravel() for coder, bits in pairs]
                )
                own = modem._map(labels, symbols.real.dtype).reshape(shape)
            else:
                own, labels = random_symbols(modem, shape, dtype, rng)
            if own.shape == symbols.shape and own.dtype == dtype:
                symbols = own
            else:
                symbols[streams] = own
            alphabets.append((modem, streams, labels))
        return Sent(symbols, alphabets, messages)

    def state(self, matrix: Array, noise: float, rng: np.random.Generator) -> State:
        link, frame = self.link, self.link._frame
        return State(
            matrix=matrix,
            noise=noise,
            baseband=link._baseband,
            modems=self.modems * frame,
            users=np.tile(link._users, frame),
            streams=np.tile(np.arange(len(self.modems)), frame),
            powers=np.tile(link._powers, frame),
            design=link.design,
            decoder=Decoder(self.coders, link.max_log) if self.coders else None,
            rng=rng,
        )

    @cached_property
    def _alphabets(self) -> dict[Modem | None, Array]:
        streams: dict[Modem | None, list[int]] = {}
        for stream, modem in enumerate(self.modems):
            streams.setdefault(modem, []).append(stream)
        return {modem: np.array(own) for modem, own in streams.items()}


def fixed_plan(link: Link) -> Plan:
    """The link's own modulation and rate or, where those are still to be chosen, stand-ins."""
    smallest = Modem(LADDERS[link._baseband][0])
    if link.coding is None:
        return Plan(link, link._fixed_modems)
    coding, modems = link.coding, tuple(modem or smallest for modem in link._fixed_modems)
    if link._chooses_rates:
        coders = {
            modem: Choice(modem, 8, coding._length(modem, link._state_length), 0).coder(
                coding, False
            )
            for modem in set(modems)
        }
    else:
        coders = {
            modem: coding._fixed_coder(modem, link._state_length, _varies(link))
            for modem in set(modems)
        }
    return Plan(
        link, modems, tuple(coders[modem].scrambled(stream) for stream, modem in enumerate(modems))
    )


def chosen_plan(
    trial: Plan, coding: Coding, sinrs: Array, targets: Array, name: str, rng: np.random.Generator
) -> Plan:
    """Rates for SINRs (sampled states, frame · M), each stream at its own target BLER (M,)."""
    link = trial.link
    snrs = sinrs.reshape(len(sinrs), link._frame, -1) / (2 if link._baseband == "real" else 1)
    choices: dict[tuple[object, ...], Choice] = {}
    coders: dict[Choice, StreamCoder] = {}
    chosen = []
    for stream, modulation in enumerate(link._names):
        # Rounded to a thousandth of a decibel, so that equal streams share one search.
        own = 10 ** (np.log10(np.maximum(snrs[..., stream], 1e-30)).round(4))
        key = (modulation, own.tobytes(), targets[stream])
        if key not in choices:
            names = LADDERS[link._baseband] if modulation == "auto" else (modulation,)
            means = _block_means(own, trial.coders[stream].span / link._state_length, rng)
            choices[key] = choose(names, means, targets[stream], coding, link._state_length)
        if choices[key] not in coders:
            coders[choices[key]] = choices[key].coder(coding, _varies(link))
        chosen.append(coders[choices[key]].scrambled(stream))
    return Plan(link, tuple(coder.modem for coder in chosen), tuple(chosen), name)


def _varies(link: Link) -> bool:
    """Whether the SINR changes within a block."""
    return link.channel.fades or link._frame > 1


def _block_means(snrs: Array, states_per_block: float, rng: np.random.Generator) -> BlockMeans:
    """Code blocks put together from the sampled states, (states, frame)."""
    if len(snrs) == 1 or states_per_block <= 1:
        return lambda curve: curve(snrs).mean(axis=1)
    drawn = min(int(states_per_block), FADES_PER_SAMPLED_BLOCK)
    picks = rng.integers(len(snrs), size=(SAMPLED_BLOCKS, drawn))
    # A mean over more states scatters less; the sample's own mean is uncertain too.
    shrink = np.sqrt(drawn * (1 / states_per_block + 1 / len(snrs)))

    def means(curve):  # type: ignore[no-untyped-def]
        values = curve(snrs).mean(axis=1)
        return np.maximum(
            values.mean() + shrink * (values[picks].mean(axis=1) - values.mean()), 1e-9
        )

    return means
