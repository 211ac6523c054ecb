"""Scenario files: settings, cases and a sweep, as a list of points."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib.resources import files
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

from design import checks
from txrx.errors import known_as, no_effect
from txrx.files.text import read_text
from txrx.link.simulation import Simulation
from txrx.link.spec import layout_of
from txrx.results.results import Results
from txrx.scenario import schema
from txrx.scenario.builder import Builder
from txrx.scenario.keys import (
    LEVEL_KEYS,
    Flat,
    alternatives,
    as_toml_values,
    flattened,
    full_key,
    short_key,
    without,
    without_infinity,
)
from txrx.study import memory
from txrx.study.progress import Progress
from txrx.study.runner import Point
from txrx.study.stopping import Stopping
from txrx.study.study import Folder, check_seed, run_points

# Every point is set up and kept in memory before any runs, so a sweep beyond this is refused.
MOST_POINTS = 10_000


def run(
    scenario: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: Folder = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    figures: str = "png",
) -> Results:
    """Run a scenario: each of its cases, at each combination of its swept values.

    Args:
        scenario: A TOML file, or a dict of the same form. By default it is the five-user example.
        overrides: Values by dotted keys, such as "system.gain" or "sweep.snr_db". They win over the
            scenario, its cases and its sweep.
        out: A folder for the counts as they arrive, and for the results and a report at the end.
        workers: Local processes; None is all cores. The counts are the same for any number.
        scheduler: Or the address of a Dask cluster.
        figures: "pdf" or "svg" puts the figures into `out` in that format too.

    Returns:
        `Results`, with a row for each point and receiver.

    >>> study = {"system": {"powers": [3, 1], "gain": 2}, "run": {"symbols": 1000}}
    >>> run(study, overrides={"sweep.snr_db": [0, 10]})["snr_db"].tolist()
    [0.0, 0.0, 10.0, 10.0]
    """
    checks.instance(overrides, "overrides", Mapping | None, "a dict of dotted keys")
    schema.check_depth(overrides or {}, "overrides")
    document, folder = _document(scenario)
    plan = _Plan.from_document(document)
    for key, value in as_toml_values(dict(overrides or {})).items():
        plan.override(str(key), value)
    plan.check_keys()
    plan.check_clashes()
    recorded_scenario = without_infinity(plan.as_document())
    with Progress() as progress, known_as(schema.KEYS_OF_ARGUMENTS):
        points = list(_points(plan, Builder(folder), progress))
        progress.follow(points)
        return run_points(points, recorded_scenario, out, workers, scheduler, figures)


def _document(scenario: Any) -> tuple[dict[str, Any], Path]:
    """The scenario as nested dicts, and the folder at which its paths start."""
    if isinstance(scenario, Mapping):
        schema.check_depth(scenario, "scenario")
        return as_toml_values(scenario), Path()
    if scenario is None:
        demo = files(__package__).joinpath("demo.toml").read_text()
        return tomllib.loads(demo), Path()
    checks.instance(scenario, "scenario", str | PathLike, "a TOML file or a dict")
    path = Path(scenario)
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise schema.too_deep(str(path)) from None
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"{path}: not valid TOML: {error}{_toml_hints(text)}") from None
    schema.check_depth(document, str(path))
    return document, path.parent


def _toml_hints(text: str) -> str:
    """Advice on the usual causes of bad TOML: Windows paths, and a word processor's quotes."""
    hints = ""
    if "\\" in text:
        hints += ". Write paths with / or in 'single quotes'"
    if "“" in text or "”" in text:
        hints += ". Use straight quotes, not curly ones"
    return hints


@dataclass
class _Plan:
    """The three parts of a scenario, each by dotted keys.

    Attributes:
        base: The settings of every point, unless a case or the sweep replaces them.
        cases: Each case's own settings, and perhaps its "name".
        sweep: The list of values of each swept key.
    """

    base: Flat
    cases: list[Flat]
    sweep: Flat

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "_Plan":
        swept = flattened(document.pop("sweep", {}), "sweep")
        sweep = {full_key(key): values for key, values in swept.items()}
        case_tables = document.pop("case", [])
        if not isinstance(case_tables, list):
            raise ValueError(
                f"case must be a list of tables, written [[case]], got {case_tables!r}"
            )
        base = flattened(document, "the scenario")
        cases = [flattened(table, "case") for table in case_tables]
        return cls(base, cases, sweep)

    def as_document(self) -> dict[str, Any]:
        """The form of a scenario file, with the seed always stated."""
        document = schema.nested({"seed": schema.DEFAULT_SEED} | self.base)
        if self.sweep:
            document["sweep"] = {short_key(key): values for key, values in self.sweep.items()}
        if self.cases:
            document["case"] = [schema.nested(case) for case in self.cases]
        return document

    def override(self, key: str, value: Any) -> None:
        """Set or sweep a key, in place of all that the scenario says of it."""
        is_swept = key.startswith("sweep.")
        key = full_key(key.removeprefix("sweep."))
        self.base = without(self.base, key)
        self.sweep = without(self.sweep, key)
        self.cases = [without(case, key) for case in self.cases]
        if not is_swept:
            self.base[key] = value
        elif isinstance(value, list):
            self.sweep[key] = value
        else:
            self.sweep[key] = [value]

    def check_keys(self) -> None:
        keys = [*self.base, *self.sweep]
        for case in self.cases:
            keys += _settings_of(case)
        for key in keys:
            schema.check_key(key)

    def check_clashes(self) -> None:
        """Refuse two settings of the same thing, and give notice of a base value never used."""
        for number, case in enumerate(self.cases):
            for key in case:
                swept = _set_in(self.sweep, key)
                if swept:
                    raise ValueError(
                        f"case {case.get('name', number)!r} sets {key}, but the sweep sets "
                        f"{short_key(swept[0])} for every case; remove one of them"
                    )
                if len(_set_in(case, key)) > 1:
                    raise ValueError(f"a case must give only one of {', '.join(alternatives(key))}")
        for key in self.sweep:
            if len(_set_in(self.sweep, key)) > 1:
                short_keys = map(short_key, alternatives(key))
                raise ValueError(f"sweep only one of {', '.join(short_keys)}")
        for key in self.base:
            if _set_in(self.sweep, key):
                no_effect(key, "as the sweep replaces it")
            elif self.cases and all(_set_in(case, key) for case in self.cases):
                no_effect(key, "as every case replaces it")

    def count_points(self) -> int:
        """The number of points. Raises ValueError for a sweep without values, or with too many."""
        for key, values in self.sweep.items():
            if not isinstance(values, list) or not values:
                raise ValueError(
                    f"sweep.{short_key(key)} must be a list of one or more values, got {values!r}"
                )
        combinations = prod(len(values) for values in self.sweep.values())
        count = combinations * max(len(self.cases), 1)
        checks.require(
            count <= MOST_POINTS, "the number of points", f"at most {MOST_POINTS}", count
        )
        return count

    def swept_values(self) -> Iterator[Flat]:
        """Each combination of one value for every swept key."""
        # The noise level goes last and so changes fastest, so that a curve's rows stand together.
        keys = sorted(self.sweep, key=lambda key: key in LEVEL_KEYS)
        for values in product(*(self.sweep[key] for key in keys)):
            yield dict(zip(keys, values, strict=True))

    def settings(self, case: Flat, swept: Flat) -> schema.Settings:
        """The settings of one point."""
        flat = self.base
        for key, value in (_settings_of(case) | swept).items():
            flat = without(flat, key) | {key: value}
        return schema.parse(flat)


def _settings_of(case: Flat) -> Flat:
    return {key: value for key, value in case.items() if key != "name"}


def _set_in(flat: Flat, key: str) -> list[str]:
    """Those of a key and its alternatives that these settings have."""
    return [name for name in flat if name in alternatives(key)]


def _points(plan: _Plan, builder: Builder, progress: Progress) -> Iterator[Point]:
    point_count = plan.count_points()
    for number, case in enumerate(plan.cases or [{}]):
        for swept in plan.swept_values():
            settings = plan.settings(case, swept)
            seed = check_seed(settings.seed)
            link, user_names = builder.link(settings)
            limits = settings.run
            stopping = Stopping(limits.symbols, limits.errors, limits.precision, limits.stop_below)

            labels = {}
            if plan.cases:
                labels["case"] = str(case.get("name", number))
            for key, value in swept.items():
                labels[short_key(key)] = without_infinity(value)
            all_but_the_level = [value for key, value in swept.items() if key not in LEVEL_KEYS]
            curve = repr([number, *all_but_the_level])

            layout = layout_of(link)
            receivers = builder.receivers(settings, link)
            progress.set_up(point_count, layout, len(receivers), stopping.symbols)
            simulation = Simulation(layout, receivers, seed, memory.process_limit())
            yield Point(simulation, stopping, curve, labels, user_names)
