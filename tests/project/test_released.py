"""What a release made public stays: names, members, arguments, defaults, keys and fields.

To add a release:

    PYTHONPATH=tests python tests/project/test_released.py COMMIT

The runs that it stored are opened in test_stored_runs.py.
"""

import inspect
import json
import sys
import tomllib
from dataclasses import fields, is_dataclass

import pytest
import typer
from helpers import ROOT

import channel
import design
import txrx
from txrx.cli import app
from txrx.receivers.interface import Decoder, Detection, State, StreamDecoding
from txrx.scenario.schema import KEYS

RELEASES = ROOT / "tests" / "released"


def arguments(function):
    """Each argument with its default and, unless it is keyword-only, its position."""
    for place, (name, each) in enumerate(inspect.signature(function).parameters.items()):
        if not name.startswith("_"):
            plain = isinstance(each.default, str | int | float | None)
            default = f"={each.default!r}" if plain else ""
            yield f"{name}{default}" + ("" if each.kind == each.KEYWORD_ONLY else f" at {place}")


def members(name, thing):
    yield name
    if callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield from (f"{name}({each})" for each in arguments(thing))
    if inspect.isclass(thing) and not issubclass(thing, Exception):
        stored = fields(thing) if is_dataclass(thing) else ()
        own = {*dir(thing), *(field.name for field in stored)}
        for member in (each for each in own if not each.startswith("_")):
            method = getattr(thing, member, None)
            yield from members(f"{name}.{member}", method if inspect.isfunction(method) else None)


def interface():
    link = txrx.Link(design.optimal([1], 1), "qpsk", coding=txrx.Coding(rate=0.5, block_symbols=99))
    reached = [Decoder, Detection, State, StreamDecoding, type(link.transmitters[0])]
    drawn = txrx.samples(link, 99)
    yield from (f"Samples.{name}" for name in dir(drawn) if not name.startswith("_"))
    yield from (f"sample {key}" for key in next(drawn))
    for package in (txrx, design, channel):
        for name in package.__all__:
            yield from members(f"{package.__name__}.{name}", getattr(package, name))
    for kind in reached:
        yield from (
            each for each in members(kind.__name__, kind) if not each.startswith("Decoder(")
        )
    yield from (f"key {key}" for key in KEYS)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"txrx {name} {flag}" for each in command.params for flag in each.opts)
    row = txrx.simulate(link, symbols=200)[0]
    yield from (f"row {field}" for field in row)
    for level in ("users", "streams", "budget"):
        yield from (f"{level} {field}" for field in row[level][0])
    yield from (f"step {step.step}" for step in row.budget)


@pytest.mark.parametrize("release", sorted(RELEASES.glob("*.json")), ids=lambda path: path.stem)
def test_nothing_released_is_gone(release):
    assert sorted(set(json.loads(release.read_text())) - set(interface())) == []


def test_results_record_the_codes_version_whatever_was_installed():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    results = txrx.simulate(txrx.Link(design.optimal([1], 1)), symbols=10)
    assert results.versions["txrx"] == project["version"]


if __name__ == "__main__":
    (RELEASES / f"{sys.argv[1]}.json").write_text(json.dumps(sorted(interface()), indent=0) + "\n")
