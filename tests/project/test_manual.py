"""The manual's examples, and the names that it must cover."""

import inspect
import re
import shlex
from pathlib import Path

import matplotlib
import pytest
from helpers import ROOT
from typer.testing import CliRunner

import channel
import design
import txrx
from txrx.cli import app
from txrx.scenario.schema import KEYS

matplotlib.use("Agg")
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_manual_names_all_that_is_public(five):
    manual = "".join(page.read_text("utf-8") for page in PAGES)
    row = txrx.simulate(txrx.Link(five), symbols=100)[0]
    fields = {
        re.sub("_(se|low|high|diff).*", "", name) if name != "sum_rate" else name
        for name in [*row, *row.users[0], *row.streams[0]]
    }
    names = [
        name
        for package in (txrx, design, channel)
        for name in package.__all__
        if getattr(package, name)
    ]
    names += [*fields, *(key.rpartition(".")[2] for key in KEYS)]
    assert [name for name in names if not re.search(rf"\b{name}\b", manual)] == []


@pytest.mark.parametrize("package", [txrx, design, channel])
def test_docstrings_have_an_example_and_name_the_arguments(package):
    for name in package.__all__:
        member = getattr(package, name)
        assert ">>> " in member.__doc__, name
        # Arguments may be left to another function that the docstring names.
        if name != "ReceiverError" and not re.search(r"those\s+of\s+`", member.__doc__):
            arguments = inspect.signature(member).parameters
            assert [
                each for each in arguments if each[0] != "_" and each not in member.__doc__
            ] == []


def public_callables():
    """Functions and classes, and the classes' own public methods."""
    for package in (txrx, design, channel):
        for name in package.__all__:
            member = getattr(package, name)
            yield name, member
            for method_name, method in inspect.getmembers(member, inspect.isfunction):
                if inspect.isclass(member) and not method_name.startswith("_"):
                    yield f"{name}.{method_name}", method


def test_docstrings_have_args_and_returns():
    missing = []
    for name, member in public_callables():
        if name == "ReceiverError":
            continue
        text, signature = inspect.getdoc(member), inspect.signature(member)
        for argument in signature.parameters:
            is_public = argument != "self" and not argument.startswith("_")
            if is_public and not re.search(rf"(?ms)^(Args|Attributes):.*^ +\**{argument}:", text):
                missing.append(f"{name}: {argument}")
        gives_something = inspect.isfunction(member) and signature.return_annotation is not None
        if gives_something and "Returns:" not in text:
            missing.append(f"{name}: Returns")
    assert missing == []


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_in_the_manual_run(page, tmp_path, monkeypatch):
    """Python blocks share a namespace, `txrx` lines are run, and a block can be saved as a file."""
    monkeypatch.chdir(tmp_path)
    text, namespace = page.read_text("utf-8"), {"__name__": "manual"}
    for name, language, body in re.findall(
        r"(?s)(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", text
    ):
        if name:
            Path(name).write_text(body, "utf-8")
        elif language == "python":
            exec(compile(body, str(page), "exec"), namespace)
        for line in re.findall(r"(?m)^txrx (.*)", body) if language == "sh" else []:
            result = CliRunner().invoke(app, shlex.split(line, comments=True))
            assert result.exit_code == 0, result.output
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists()
