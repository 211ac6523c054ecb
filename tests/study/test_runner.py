"""When points stop, and that receivers in one run do not affect each other."""

import design
import txrx
from txrx import Link, Receiver, simulate


def test_stopping_rules():
    one = design.optimal([1], 1)
    links = [Link(one, "bpsk", ebn0_db=level) for level in (12, 0, 8)]
    skipped, first, second = results = simulate(links, symbols=10**7, errors=200, stop_below=1e-3)
    assert 200 <= second.bit_errors < 400 and first.symbols < second.symbols
    assert (skipped.status, skipped.symbols, skipped.ber, skipped.ber_high) == (
        "not run",
        None,
        None,
        None,
    )
    assert "not run" in str(results)
    precise = simulate(Link(one), symbols=10**8, precision=0.01)[0]
    assert 0.007 < 1.96 * precise.information_se / precise.information <= 0.01


def test_adding_a_receiver_changes_no_other(five):
    link = Link(five, "auto", coding=txrx.Coding(block_symbols=500))
    alone, joined = (
        simulate(link, each, symbols=5000) for each in ("sic", ["sic", Receiver("matched")])
    )
    assert alone[0] == joined[0]
