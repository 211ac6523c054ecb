"""How results show in a terminal and in a notebook, whatever the names in them."""

import io
from contextlib import redirect_stdout
from xml.etree import ElementTree

import pytest
from helpers import ONE_UNLIMITED, TWO_ORTHOGONAL

import design
import txrx
from channel import Channel
from txrx import Coding, Link, Receiver, simulate


def test_objects_show_briefly_and_as_tables(results):
    large = design.optimal([1] * 500, 256, 1)
    for each in (large, Link(large, "qpsk", channel=Channel("rician", antennas=2))):
        assert len(repr(each)) < 140 and each._repr_html_().count("<tr>") <= 22
    assert str(results).startswith("Distance from the maximum sum rate")
    named = simulate(Link(TWO_ORTHOGONAL), txrx.Receiver("lmmse", name="<b>"), symbols=10)
    assert "&lt;b&gt;" in named._repr_html_()


def test_results_are_plain_text_in_a_kernel_too(results, monkeypatch):
    text = str(results)
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    assert str(results) == text
    assert f"<td>{results[0].ber:.6g}<" in results[0]._repr_html_().replace(
        ' style="white-space: nowrap"', ""
    )


def test_mathjax_is_kept_off_names():
    links = Link(TWO_ORTHOGONAL).sweep(modulation={"$b$": "qpsk"})
    results = simulate(links, txrx.Receiver("sic-ideal", name="$a$"), symbols=10)
    for shown in (results, results[0]):
        page = ElementTree.fromstring(f"<div>{shown._repr_html_()}</div>")
        with_names = [part for part in page if "$" in "".join(part.itertext())]
        assert {part.get("class") for part in with_names} == {"tex2jax_ignore mathjax_ignore"}


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_results_print_in_any_encoding(encoding):
    results = simulate(
        Link(ONE_UNLIMITED), ["lmmse", Receiver("matched", name="\x1b[2Jred")], symbols=500
    )
    with redirect_stdout(io.TextIOWrapper(io.BytesIO(), encoding)) as out:
        print(results, flush=True)
    printed = out.buffer.getvalue().decode(encoding)
    assert "\x1b" not in printed and "?" not in printed.replace("?[2Jred", "")


def test_escape_codes_do_not_reach_the_budgets_header():
    link = Link(ONE_UNLIMITED, "qpsk", coding=Coding(rate=0.5, block_symbols=100))
    printed = str(simulate(link, Receiver("lmmse", name="\x1b[2Jred"), symbols=100))
    assert "Loss from" in printed and "\x1b" not in printed
