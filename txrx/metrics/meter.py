"""The last step of the chain: every metric, applied to every receiver's pass."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from txrx.metrics.catalogue import METRICS
from txrx.metrics.metric import Fields, Metric, Observation, Pass, Reading, UnitSums
from txrx.metrics.scoring.scores import score
from txrx.metrics.statistics.tally import Ratio, Scopes, Tally
from txrx.model.layout import Layout
from txrx.model.transmission import Transmission
from txrx.receivers.host.host import Reception


def new_metrics(layout: Layout) -> list[Metric]:
    """An instance of each."""
    owners: dict[str, type[Metric]] = {}
    for kind in METRICS:
        for key in kind.keys:
            if owners.setdefault(key, kind) is not kind:
                raise KeyError(f"{kind.__name__} and {owners[key].__name__} both list {key!r}")
    return [kind(layout) for kind in METRICS]


def report(metrics: Iterable[Metric], reading: Reading) -> Fields:
    """The fields of one scope."""
    fields: Fields = {}
    reading = replace(reading, earlier=fields)
    for metric in metrics:
        if reading.is_total or not metric.total_only:
            add_fields(fields, metric.report(reading))
    return fields


def add_fields(fields: Fields, more: Fields) -> None:
    """Refuse to replace a field, as one number would then pass for another."""
    if not fields.keys().isdisjoint(more):
        raise KeyError(f"the fields {sorted(fields.keys() & more)} are reported twice")
    fields.update(more)


class Meter:
    """Adds what the metrics observe to a tally. In each pass, receiver 0 must come first."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._scopes = Scopes(layout.users, layout.design.user_count)
        self._metrics = new_metrics(layout)

    def start_pass(self, this_pass: Pass, tally: Tally) -> None:
        self._pass = this_pass
        self._tally = tally
        self._shared: dict[str, UnitSums] = {}
        self._of_first_receiver: dict[str, UnitSums] | None = None

    def measure(self, receiver: int, transmission: Transmission, reception: Reception) -> None:
        earlier = dict(self._shared)
        seen = Observation(
            layout=self._layout,
            scopes=self._scopes,
            this_pass=self._pass,
            transmission=transmission,
            reception=reception,
            scores=score(reception.detection, transmission, self._layout, self._pass.units),
            earlier=earlier,
            of_first_receiver=self._of_first_receiver,
        )
        for metric in self._metrics:
            if not metric.is_shared:
                earlier |= self._observe(metric, seen, receiver)
            elif receiver == 0:
                self._shared |= self._observe(metric, seen, None)
                earlier |= self._shared
        if receiver == 0:
            self._of_first_receiver = earlier

    def _observe(
        self, metric: Metric, seen: Observation, receiver: int | None
    ) -> dict[str, UnitSums]:
        """Tally one metric's sums, and return those that are by unit."""
        by_unit = {}
        for key, sums in metric.observe(seen).items():
            name = type(metric).__name__
            if key not in metric.keys:
                raise KeyError(f"{name} observed {key!r}, which is not in its keys")
            if isinstance(sums, UnitSums):
                if sums.amounts.ndim != 2:
                    raise ValueError(
                        f"{name} must give amounts of shape (scopes, units) for {key!r}, "
                        f"got {sums.amounts.shape}"
                    )
                by_unit[key] = sums
                sums = Ratio.of(sums.amounts, sums.sizes).sums
            elif not isinstance(sums, np.ndarray):
                raise ValueError(
                    f"{name} must return seen.summed(...) or seen.total(...) for {key!r}"
                )
            self._tally.add(key, sums, receiver)
        return by_unit
