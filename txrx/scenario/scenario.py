"""Scenario files: settings, cases and a sweep, as a list of points."""

import tomllib
from collections.abc import Iterator, Mapping
from importlib.resources import files
from itertools import product
from math import prod
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from design import checks
from txrx.errors import known_as, no_effect
from txrx.files.text import read_text
from txrx.link.simulation import Simulation
from txrx.link.spec import layout_of
from txrx.results.results import Results
from txrx.scenario import schema
from txrx.scenario.builder import Builder
from txrx.study import memory
from txrx.study.progress import Progress
from txrx.study.runner import Point
from txrx.study.stopping import Stopping
from txrx.study.study import Folder, check_seed, run_points

MAX_POINTS = 10_000
LEVELS = ("system.noise", "system.snr_db", "system.ebn0_db")
RIVALS = (LEVELS, ("system.powers", "system.powers_db"))

Flat = dict[str, Any]


def run(
    scenario: str | PathLike[str] | Mapping[str, Any] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: Folder = None,
    workers: int | None = 1,
    scheduler: str | None = None,
    figures: str = "png",
) -> Results:
    """Run a `scenario`: a TOML file, a dict of the same form, or by default the five-user example.

    `overrides` maps dotted keys such as "system.gain" or "sweep.snr_db" to values, and wins over
    the scenario, its cases and its sweep. The other arguments are those of `simulate`.

    >>> study = {"system": {"powers": [3, 1], "gain": 2}, "run": {"symbols": 1000}}
    >>> run(study, overrides={"sweep.snr_db": [0, 10]})["snr_db"].tolist()
    [0.0, 0.0, 10.0, 10.0]
    """
    checks.instance(overrides, "overrides", Mapping | None, "a dict of dotted keys")
    schema.check_depth(overrides or {}, "overrides")
    document, folder = _document(scenario)
    sweep = {
        _full(key): values for key, values in _flat(document.pop("sweep", {}), "sweep").items()
    }
    listed = document.pop("case", [])
    if not isinstance(listed, list):
        raise ValueError(f"case must be a list of tables, written [[case]], got {listed!r}")
    base, cases = _flat(document, "the scenario"), [_flat(case, "case") for case in listed]
    for key, value in _plain(dict(overrides or {})).items():
        swept, key = str(key).startswith("sweep."), _full(str(key).removeprefix("sweep."))
        base, sweep, *cases = (_without(each, key) for each in (base, sweep, *cases))
        (sweep if swept else base)[key] = (
            [value] if swept and not isinstance(value, list) else value
        )
    for key in [*base, *sweep, *(key for case in cases for key in case if key != "name")]:
        schema.check_key(key)
    _check_clashes(base, cases, sweep)
    shown = schema.nested({"seed": 1} | base)
    shown |= {"sweep": {_short(key): values for key, values in sweep.items()}} if sweep else {}
    shown |= {"case": [schema.nested(case) for case in cases]} if cases else {}
    with Progress() as progress, known_as(schema.KEYS_OF_ARGUMENTS):
        points = list(_points(base, cases, sweep, Builder(folder), progress))
        progress.follow(points)
        return run_points(points, _without_infinity(shown), out, workers, scheduler, figures)


def _document(scenario: Any) -> tuple[dict[str, Any], Path]:
    if isinstance(scenario, Mapping):
        schema.check_depth(scenario, "scenario")
        return _plain(scenario), Path()
    if scenario is None:
        return tomllib.loads(files(__package__).joinpath("demo.toml").read_text()), Path()
    checks.instance(scenario, "scenario", str | PathLike, "a TOML file or a dict")
    path = Path(scenario)
    text = read_text(path)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise schema.too_deep(str(path)) from None
    except tomllib.TOMLDecodeError as error:
        hint = ". Write paths with / or in 'single quotes'" if "\\" in text else ""
        hint += ". Use straight quotes, not curly ones" if set(text) & set("“”") else ""
        raise ValueError(f"{path}: not valid TOML: {error}{hint}") from None
    schema.check_depth(document, str(path))
    return document, path.parent


def _check_clashes(base: Flat, cases: list[Flat], sweep: Flat) -> None:
    for number, case in enumerate(cases):
        for key in case:
            if swept := next((other for other in sweep if other in _rivals(key)), None):
                raise ValueError(
                    f"case {case.get('name', number)!r} sets {key}, but the sweep sets "
                    f"{_short(swept)} for every case; remove one of them"
                )
            if len(case.keys() & _rivals(key)) > 1:
                raise ValueError(f"a case must give only one of {', '.join(_rivals(key))}")
    for key in sweep:
        if len(sweep.keys() & _rivals(key)) > 1:
            raise ValueError(f"sweep only one of {', '.join(map(_short, _rivals(key)))}")
    for key in base:
        if sweep.keys() & _rivals(key):
            no_effect(key, "as the sweep replaces it")
        elif cases and all(case.keys() & _rivals(key) for case in cases):
            no_effect(key, "as every case replaces it")


def _points(
    base: Flat, cases: list[Flat], sweep: Flat, builder: Builder, progress: Progress
) -> Iterator[Point]:
    for key, values in sweep.items():
        if not isinstance(values, list) or not values:
            raise ValueError(
                f"sweep.{_short(key)} must be a list of one or more values, got {values!r}"
            )
    size = prod(map(len, sweep.values())) * max(len(cases), 1)
    checks.require(size <= MAX_POINTS, "the number of points", f"at most {MAX_POINTS}", size)
    # The noise level changes fastest, so that each curve's rows stand together.
    keys = sorted(sweep, key=lambda key: key in LEVELS)
    for number, case in enumerate(cases or [{}]):
        own = {key: value for key, value in case.items() if key != "name"}
        for values in product(*(sweep[key] for key in keys)):
            swept, flat = dict(zip(keys, values, strict=True)), base
            for key, value in (own | swept).items():
                flat = _without(flat, key) | {key: value}
            settings = schema.parse(flat)
            seed, limits = check_seed(settings.seed), settings.run
            link, names = builder.link(settings)
            stopping = Stopping(limits.symbols, limits.errors, limits.precision, limits.stop_below)
            labels = {"case": str(case.get("name", number))} if cases else {}
            curve = repr([number, *(value for key, value in swept.items() if key not in LEVELS)])
            labels |= {_short(key): _without_infinity(value) for key, value in swept.items()}
            layout, receivers = layout_of(link), builder.receivers(settings, link)
            progress.set_up(size, layout, len(receivers), stopping.symbols)
            simulation = Simulation(layout, receivers, seed, memory.process_limit())
            yield Point(simulation, stopping, curve, labels, names)


def _flat(table: Any, what: str) -> Flat:
    if not isinstance(table, dict):
        raise ValueError(f"{what} must be a table, got {table!r}")
    flat: Flat = {}
    for key, value in table.items():
        inner = _flat(value, key) if isinstance(value, dict) else None
        flat |= (
            {key: value}
            if inner is None
            else {f"{key}.{name}": each for name, each in inner.items()}
        )
    return flat


def _full(key: str) -> str:
    return f"system.{key}" if f"system.{key}" in LEVELS else key


def _short(key: str) -> str:
    return key.removeprefix("system.") if key in LEVELS else key


def _without(flat: Flat, key: str) -> Flat:
    return {name: value for name, value in flat.items() if name not in _rivals(key)}


def _rivals(key: str) -> tuple[str, ...]:
    """A key, with the other ways to say the same thing."""
    return next((rivals for rivals in RIVALS if key in rivals), (key,))


def _plain(value: Any) -> Any:
    """Python's and NumPy's containers as the lists and dicts that TOML would give."""
    if isinstance(value, Mapping):
        return {key: _plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, PathLike):
        return str(value)
    return [_plain(each) for each in value] if isinstance(value, list | tuple | range) else value


def _without_infinity(value: Any) -> Any:
    """JSON has no infinity; "inf" reads back as one."""
    if isinstance(value, dict):
        return {key: _without_infinity(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_without_infinity(each) for each in value]
    return "inf" if value == float("inf") else value
