"""Tallies as result rows. What does not apply or was not measured is None, never 0."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from design import allocate
from design.checks import Array
from txrx.link import waveforms
from txrx.link.simulation import Simulation
from txrx.metrics import differences, gap, meter, peaks, rate_losses, silence, theory
from txrx.metrics.analytic.rates import AT_THE_POINT, RateCurve
from txrx.metrics.metric import Fields, Reading, analytic, measured
from txrx.metrics.statistics.tally import Scopes, Tally
from txrx.model.layout import floored
from txrx.results import references
from txrx.results.budget import Causes, loss_budget
from txrx.results.record import Record


class RowMaker:
    """The row of one receiver at one point. An empty tally gives a row marked as not run."""

    def __init__(
        self, simulation: Simulation, tally: Tally, receiver: int, of_the_link: Fields
    ) -> None:
        self._of_the_link = of_the_link
        self._simulation, self._tally, self._number = simulation, tally, receiver
        self._layout, self._policy = simulation.layout, simulation.policies[receiver]
        self._columns = Scopes(self._layout.users, self._layout.design.user_count)
        self._total = self._total_reading()

    def row(self, point: dict[str, Any], names: list[str] | None) -> Record:
        layout, total, receivers = self._layout, self._total, self._simulation.receivers
        ran = bool(self._tally)
        row: Fields = {
            "receiver": receivers[self._number].name,
            "ideal": receivers[self._number].ideal,
            "point": point,
            "status": "done" if ran else "not run",
            "baseband": layout.baseband,
            "modulation": "/".join(dict.fromkeys(layout.names)),
            "code": layout.code.label if layout.code else None,
            "snr_db": layout.snr_db,
            "ebn0_db": None,
            "symbols": int(total["seconds"].size) if ran else None,
            "rates_for": self._policy.rates_for,
        }
        row |= self._analytic("capacity", AT_THE_POINT) | self._analytic("sum_rate", AT_THE_POINT)
        is_curve = layout.reference == "sequence_rate"
        row |= self._analytic("sequence_rate", AT_THE_POINT if is_curve else 0)
        row["sequence_loss"] = row["sum_rate"] - row["sequence_rate"]
        row["ebn0_db"] = self._ebn0_db(row[layout.reference])
        row |= measured("channel_information", total["channel_information"])
        row |= meter.report(total) | theory.report_outage(total)
        achieved = gap.achieved(bool(layout.code))
        row |= references.spectral_efficiency(layout, row[achieved], row[f"{achieved}_se"])
        row |= self._of_the_link
        row |= self._gaps(row)
        row["versus"] = receivers[0].name if self._number else None
        row |= differences.report(total)
        users = range(layout.design.user_count)
        row["users"] = [self._user(user, names[user] if names else None) for user in users]
        row["streams"] = [self._stream(stream) for stream in range(layout.streams)]
        record: Record = Record.clean(row)
        return record

    def seconds_per_symbol(self) -> float | None:
        seconds: float | None = Record.clean(self._total["seconds"].mean)
        return seconds

    @cached_property
    def _powers(self) -> Array | None:
        if not (self._tally and waveforms.can_be_sampled(self._simulation, self._number)):
            return None
        return waveforms.instant_powers(self._simulation, self._number)

    @cached_property
    def _of_streams(self) -> list[Fields]:
        streams = range(self._layout.streams)
        return [meter.report(self._reading(each, np.array([each]))) for each in streams]

    def _total_reading(self) -> Reading:
        layout, mcs = self._layout, self._policy.mcs
        streams, bits = np.arange(layout.streams), mcs.bits
        spans = np.array([coder.span for coder in mcs.coders] or [1] * layout.streams)
        adapts = bool(layout.redesign) or not self._policy.is_steady
        counted = self._tally.whole("ber", self._number).size
        if layout.code:
            counted = self._tally.whole("sent", self._number).amount
        if adapts and counted.ndim:
            sent = counted[streams] / self._tally.get("seconds", self._number).size
            bits = np.where(np.isnan(bits), bits, sent)
        return Reading(
            layout, bits, spans, adapts, self._tally, self._number, Scopes.TOTAL, streams
        )

    def _reading(self, column: int, streams: Array) -> Reading:
        return replace(self._total, column=column, streams=streams)

    def _analytic(self, name: str, column: int) -> Fields:
        return analytic(name, self._tally.get(name, column=column), self._layout.fades)

    def _ebn0_db(self, reference_rate: float) -> float:
        layout, total = self._layout, self._total
        if layout.options.ebn0_db is not None:
            return layout.options.ebn0_db
        if layout.is_gaussian:
            rate, snr_db = reference_rate, layout.snr_db
        else:
            rate = total.bits @ self._policy.mcs.information_per_bit / layout.chips
            # Silent streams send no energy.
            snr_db = layout.snr_db + 10 * math.log10(silence.share_of_power_sent(total) or 1)
        if not rate > 0 or (total.adapts and not self._tally):
            return math.nan
        return snr_db - 10 * math.log10(rate * 2 / layout.axes)

    def _user(self, user: int, name: str | None) -> Fields:
        layout = self._layout
        streams = np.flatnonzero(layout.users == user)
        return (
            {"user": user, "name": name, "power": layout.design.allocation.powers[user]}
            | self._analytic("fdma_rate", user)
            | (
                self._of_streams[streams[0]]
                if len(streams) == 1
                else meter.report(self._reading(self._columns.user(user), streams))
            )
            | peaks.report(None if self._powers is None else self._powers[user])
        )

    def _stream(self, stream: int) -> Fields:
        layout, mcs = self._layout, self._policy.mcs
        alphabet, coder = mcs.alphabets[stream], mcs.coders[stream] if mcs.coders else None
        sends = {
            "modulation": alphabet.name if alphabet else "gaussian",
            "entropy": alphabet.entropy if alphabet else None,
            "shaped": bool(alphabet and alphabet.is_shaped),
            "code_rate": coder.rate if coder else None,
            "payload_bits": coder.k if coder else None,
        }
        if layout.code and not self._policy.is_steady:
            sends = dict.fromkeys(sends) | {"modulation": layout.names[stream]}
        return (
            {
                "user": layout.users[stream],
                "power": None if layout.redesign else layout.powers[stream],
            }
            | sends
            | {"block_symbols": coder.span if coder else None}
            | self._of_streams[stream]
        )

    def _gaps(self, row: Fields) -> Fields:
        layout, total = self._layout, self._total
        if not self._tally:
            return dict.fromkeys(("gap_db", "gap_db_se", "gap_db_low", "gap_db_high", "budget"))
        reference = self._curve(layout.reference)
        found = gap.report(total, row, reference) | {"budget": None}
        if layout.code:
            capacity = None if math.isnan(row["capacity"]) else self._curve("capacity")
            found["budget"] = loss_budget(row, self._causes(), reference, capacity)
        return found

    def _causes(self) -> Causes:
        layout, total = self._layout, self._total
        nominal = layout.design.allocation
        received = allocate(
            floored(layout.mean_gains) * nominal.powers, nominal.gain, nominal.max_codes
        )
        return Causes(
            forecast=rate_losses.expected(total),
            failed=float(total["sent"].mean - total["goodput"].mean),
            silenced=silence.rate_silenced(total),
            limits_bind="oversized" in received.sizes,
        )

    def _curve(self, name: str) -> RateCurve:
        return RateCurve(self._tally.whole(name).mean, self._layout.received_snr_db)
