"""Tallies as result rows. What does not apply or was not measured is None, never 0."""

import math
from typing import Any

import numpy as np

from design import checks
from txrx.coding.nr_ldpc import NrLdpc
from txrx.link.loop import COMPARED, outage_rate
from txrx.link.simulation import Simulation
from txrx.metrics.intervals import mean_interval, rate_interval
from txrx.metrics.reference import STEPS_ABOVE, RateCurve
from txrx.metrics.tally import Ratio, Tally
from txrx.results.budget import loss_budget
from txrx.results.record import Record

NOTHING = Ratio(np.full(6, np.nan))
AT_THE_POINT = -1 - STEPS_ABOVE


class RowMaker:
    """The row of one receiver at one point. An empty tally gives a row marked as not run."""

    def __init__(self, simulation: Simulation, tally: Tally, index: int) -> None:
        self._simulation, self._tally, self._index = simulation, tally, index
        self._link, self._plan = simulation.link, simulation.plans[index]
        self._receiver = simulation.receivers[index]
        self._fades = self._link.channel.fades

    def row(self, point: dict[str, Any], names: list[str] | None) -> Record:
        link, plan, users = self._link, self._plan, self._link._users
        ran = bool(self._tally.ratios)
        row: dict[str, Any] = {
            "receiver": self._receiver.name,
            "ideal": self._receiver.ideal,
            "point": point,
            "status": "done" if ran else "not run",
            "baseband": link._baseband,
            "modulation": "/".join(dict.fromkeys(link._names)),
            "code": _code_name(link.coding.code, link.coding.shaping) if link.coding else None,
            "snr_db": link._snr_db,
            "ebn0_db": None,
            "symbols": int(self._own("seconds", 0).size) if ran else None,
            "rates_for": plan.rates_for,
        }
        for name, column in (
            ("capacity", AT_THE_POINT),
            ("sum_rate", AT_THE_POINT),
            ("sequence_rate", 0),
        ):
            row |= self._analytic(name, self._ratio(name, column))
        row["sequence_loss"] = row["sum_rate"] - row["sequence_rate"]
        row["ebn0_db"] = self._ebn0_db(row["sum_rate"])
        row |= _measured("channel_information", self._own("channel_information", 0))
        row |= self._measurements(-1, np.arange(len(users)))
        row["outage_rate"] = outage_rate(self._simulation) if self._fades else None
        row |= _error_rate("outage", self._own("outage", 0), 1, False)
        row |= self._gaps(row) | self._differences()
        row["users"] = [
            {"user": user, "name": names[user] if names else None, "power": power}
            | self._analytic("fdma_rate", self._ratio("fdma_rate", user))
            | self._measurements(len(users) + user, np.flatnonzero(users == user))
            for user, power in enumerate(link.design.allocation.powers)
        ]
        row["streams"] = [self._stream(stream) for stream in range(len(users))]
        record: Record = Record.clean(row)
        return record

    def seconds_per_symbol(self) -> float | None:
        seconds: float | None = Record.clean(self._own("seconds", 0).mean)
        return seconds

    def _ratio(self, name: str, column: int) -> Ratio:
        ratio = self._tally.ratios.get(name)
        return NOTHING if ratio is None else ratio[column]

    def _own(self, name: str, column: int) -> Ratio:
        return self._ratio(f"{self._index}.{name}", column)

    def _analytic(self, name: str, ratio: Ratio) -> dict[str, Any]:
        return {
            name: float(ratio.mean),
            f"{name}_se": ratio.standard_error if self._fades else None,
        }

    def _ebn0_db(self, sum_rate: float) -> float:
        link = self._link
        if link.ebn0_db is not None:
            return link.ebn0_db
        rate = (
            sum_rate
            if set(link._names) == {"gaussian"}
            else self._plan.bits.sum() / link.design.gain
        )
        if link.adapt and not link.coding and self._plan.modems[0]:
            rate = self._own("ber", -1).size / self._own("seconds", 0).size / link.design.gain
        return link._snr_db - 10 * math.log10(rate * 2 / checks.axes(link._baseband))

    def _measurements(self, column: int, streams: checks.Array) -> dict[str, Any]:
        """The fields that a stream, a user and the total have in common."""
        found = self._analytic("theory", self._own("theory", column))
        for name in ("information", "bit_information"):
            found |= _measured(name, self._own(name, column))
        error = self._own("error", column)
        with np.errstate(divide="ignore", invalid="ignore"):
            found["sinr_db"] = -10 * np.log10(error.mean)
            found["sinr_db_se"] = 10 / np.log(10) * error.standard_error / error.mean
        bits, blocks, payload = self._bursts(streams)
        ber, bler, lost = (self._own(name, column) for name in ("ber", "bler", "lost"))
        found |= _error_rate("ber", ber, bits, self._fades) | _counts("bit_errors", "bits", ber)
        found |= _error_rate("bler", bler, blocks, self._fades) | _counts(
            "block_errors", "blocks", bler
        )
        goodput = self._own("goodput", column)
        least_lost, most_lost = rate_interval(lost, payload, self._fades)
        sent = lost.size / goodput.size
        found |= _measured("goodput", goodput)
        if lost.amount in (0, lost.size):
            # With every block alike there is no scatter, but there is still doubt.
            found["goodput_se"] = sent * (most_lost - least_lost) / (2 * 1.96)
        return found | {
            "goodput_low": sent * (1 - most_lost),
            "goodput_high": sent * (1 - least_lost),
        }

    def _bursts(self, streams: checks.Array) -> tuple[float, float, float]:
        """What one bad event can cost these streams: bit errors, blocks, and payload bits."""
        if not len(streams):
            return 1, 1, 1
        plan, fade = self._plan, self._link._state_length if self._fades else 1
        spans = np.array([plan.coders[stream].span if plan.coders else 1 for stream in streams])
        blocks = np.maximum(fade / spans, 1)
        bits = np.nan_to_num(plan.bits[streams]) * spans * blocks
        if self._fades:
            # A fade hits all of a user's streams.
            bits, blocks = (
                np.bincount(self._link._users[streams], each) for each in (bits, blocks)
            )
        return max(1, bits.max() / 2), blocks.max(), max(1, bits.max())

    def _stream(self, stream: int) -> dict[str, Any]:
        link, modem = self._link, self._plan.modems[stream]
        coder = self._plan.coders[stream] if self._plan.coders else None
        return {
            "user": link._users[stream],
            "power": None if link.adapt else link._powers[stream],
            "modulation": modem.name if modem else "gaussian",
            "entropy": modem.entropy if modem else None,
            "shaped": bool(modem and modem._counts),
            "code_rate": _code_rate(coder.code) if coder else None,
            "payload_bits": coder.k if coder else None,
            "block_symbols": coder.span if coder else None,
        } | self._measurements(stream, np.array([stream]))

    def _gaps(self, row: dict[str, Any]) -> dict[str, Any]:
        if not self._tally.ratios:
            return {"gap_db": None, "gap_db_se": None, "budget": None}
        best, capacity = (
            RateCurve(self._tally.ratios[name].mean, self._link._snr_db)
            for name in ("sum_rate", "capacity")
        )
        achieved = "goodput" if self._plan.coders else "information"
        return {
            "gap_db": best.gap_db(row[achieved]),
            "gap_db_se": best.gap_error_db(row[achieved], row[f"{achieved}_se"]),
            "budget": loss_budget(row, best, capacity) if self._plan.coders else None,
        }

    def _differences(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "versus": self._simulation.receivers[0].name if self._index else None
        }
        for name in COMPARED:
            ratio = self._own(f"{name}_diff", 0)
            low, high = mean_interval(ratio)
            found |= {
                f"{name}_diff": ratio.mean,
                f"{name}_diff_low": low,
                f"{name}_diff_high": high,
            }
        return found


def _measured(name: str, ratio: Ratio) -> dict[str, Any]:
    # A lower bound on a rate can come out below 0, where 0 is the better bound.
    return {name: float(np.maximum(ratio.mean, 0)), f"{name}_se": float(ratio.standard_error)}


def _error_rate(name: str, ratio: Ratio, burst: float, rare_bursts: bool) -> dict[str, Any]:
    low, high = rate_interval(ratio, burst, rare_bursts)
    return {name: ratio.mean, f"{name}_low": low, f"{name}_high": high}


def _counts(errors: str, trials: str, ratio: Ratio) -> dict[str, Any]:
    counted = ratio.size > 0
    return {
        errors: int(ratio.amount) if counted else None,
        trials: int(ratio.size) if counted else None,
    }


def _code_name(code: Any, shaping: bool) -> str:
    name = (
        code.name
        if hasattr(code, "__fspath__")
        else code
        if isinstance(code, str)
        else type(code).__name__
    )
    return f"{name}, shaped" if shaping else str(name)


def _code_rate(code: Any) -> float:
    """With the CRC counted as message, as in `code_rate`."""
    if isinstance(code, NrLdpc):
        return code._cut.total / code.n
    return float(getattr(code, "_inner", code).k / code.n)
