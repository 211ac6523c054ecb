"""Encoders, bit for bit."""

from contextlib import redirect_stdout
from io import StringIO

import numpy as np
import py3gpp
from scipy.signal import lfilter

import txrx
from txrx import NrLdpc
from validation import nr_matrix
from validation.case import Case, Subject

NOTES = """
    The `py3gpp` package is another implementation of 3GPP TS 38.212. Its whole chain is compared on
    six blocks, from 1,000 to 20,016 bits: CRC, segmentation, encoding, rate matching and
    interleaving. Shorter blocks are held to its parity checks only. A CRC's check value is that of
    the text `123456789`, as listed in the CRC RevEng catalogue.
"""
BLOCKS = [  # payload bits, coded bits, modulation, bits per symbol
    (1000, 2400, "64QAM", 6),
    (3000, 4000, "16QAM", 4),
    (4200, 8448, "BPSK", 1),
    (8424, 12_000, "256QAM", 8),
    (20_016, 30_006, "64QAM", 6),
    (5000, 40_000, "QPSK", 2),
]
CHECK_TEXT = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
IMPULSE = np.eye(16, dtype=int)[0]


def py3gpp_encode(message, n, modulation):
    info = py3gpp.nrDLSCHInfo(len(message), len(message) / n)
    with redirect_stdout(StringIO()):
        block = py3gpp.nrCRCEncode(message, info["CRC"])[:, 0]
        segments = py3gpp.nrCodeBlockSegmentLDPC(block, info["BGN"])
        words = py3gpp.nrLDPCEncode(segments, info["BGN"], algo="thangaraj")
    return py3gpp.nrRateMatchLDPC(words, n, 0, modulation, 1)


def bits_unlike_py3gpps(run):
    count = 0
    for k, n, modulation, bits_per_symbol in BLOCKS[: run.size(len(BLOCKS), least=2)]:
        message = run.rng.integers(0, 2, k)
        ours = NrLdpc(k, n, bits_per_symbol=bits_per_symbol).encode(message)
        count += np.count_nonzero(ours != py3gpp_encode(message, n, modulation))
    return count


def payload_for(base_graph, z):
    """A payload for which the standard picks this lifting size."""
    if base_graph == 2 and z <= 32:
        return 6 * z
    if base_graph == 2 and z <= 64:
        return 8 * z
    return nr_matrix.MESSAGE_COLUMNS[base_graph] * z


def broken_checks(base_graph, z, rng):
    k = payload_for(base_graph, z)
    n = k + (nr_matrix.PARITY_COLUMNS[base_graph] - nr_matrix.UNSENT_COLUMNS) * z
    checks = nr_matrix.parity_checks(base_graph, z)
    word = np.zeros(checks.shape[1])
    word[:k] = rng.integers(0, 2, k)
    sent = NrLdpc(k, n, crc=False, base_graph=base_graph).encode(word[:k])
    message_part = word[nr_matrix.UNSENT_COLUMNS * z : k]
    changed = np.count_nonzero(sent[: len(message_part)] != message_part)
    word[nr_matrix.sent_places(base_graph, z, k, n)] = sent
    return changed + np.count_nonzero(checks @ word % 2)


def all_broken_checks(run):
    sizes = nr_matrix.SET_OF_LIFTING
    return sum(broken_checks(base_graph, z, run.rng) for base_graph in (1, 2) for z in sizes)


def crc_case(name, check_value, length, k, covered, z):
    """The CRC follows the first `covered` bits of the k. Zeros in front do not change it."""

    def ours(run):
        message = np.zeros(k, int)
        message[covered - len(CHECK_TEXT) : covered] = CHECK_TEXT
        start = covered - nr_matrix.UNSENT_COLUMNS * z
        bits = NrLdpc(k, 2 * k + 100).encode(message)[start : start + length]
        return as_number(bits)

    return Case(f"Check value of {name}", "CRC RevEng", check_value, ours, form="#x")


def as_number(bits):
    return int("".join(str(int(bit)) for bit in bits), 2)


def our_turbo_parity(run):
    word = txrx.commpy_code("turbo", 3 * len(IMPULSE), crc=False).encode(IMPULSE)
    return as_number(word[len(IMPULSE) : 2 * len(IMPULSE)])


CASES = [
    Case("5G NR chain: bits that differ", "py3gpp", 0, bits_unlike_py3gpps),
    Case(
        "5G NR, both base graphs at all 51 lifting sizes: broken checks",
        "py3gpp",
        0,
        all_broken_checks,
    ),
    crc_case("CRC-16", 0x31C3, length=16, k=72, covered=72, z=15),
    crc_case("CRC-24A", 0xCDE703, length=24, k=4000, covered=4000, z=192),
    crc_case("CRC-24B", 0x23EF52, length=24, k=8776, covered=4400, z=208),
    Case(
        "Turbo code: first 16 parity bits of an impulse",
        "(1 + D + D³)/(1 + D² + D³)",
        as_number(lfilter([1.0, 1, 0, 1], [1, 0, 1, 1], IMPULSE) % 2),
        our_turbo_parity,
        form="#x",
    ),
]
SUBJECT = Subject("Encoders", NOTES, CASES)
