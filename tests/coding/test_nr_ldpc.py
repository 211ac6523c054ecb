"""The LDPC code of 5G NR: its encoder against py3gpp, and its decoders."""

from contextlib import redirect_stdout
from io import StringIO

import numpy as np
import py3gpp
import pytest
from bpsk_channel import bpsk_llrs

from txrx import NrLdpc
from txrx.coding.ldpc.base_graph import LIFTING_SIZES, lift


def encode_by_definition(segments, info):
    word = np.zeros((1, 52, info["Zc"]), np.uint8)
    word[0, :10].flat = segments[:, 0] == 1
    lift(2, info["Zc"], 42).encode(word)
    marked = word.ravel().astype(int)
    marked[: len(segments)][segments[:, 0] < 0] = -1
    return marked[2 * info["Zc"] :, None]


@pytest.mark.parametrize(
    ("k", "n", "modulation", "bits"),
    [(100, 1000, "QPSK", 2), (1000, 2400, "64QAM", 6), (3000, 4000, "16QAM", 4),
     (4200, 8448, "BPSK", 1), (8424, 12_000, "256QAM", 8),
     (20_016, 30_006, "64QAM", 6), (5000, 40_000, "QPSK", 2)],
)  # fmt: skip
def test_whole_chain_equals_py3gpp(k, n, modulation, bits, rng):
    message, info = rng.integers(0, 2, k), py3gpp.nrDLSCHInfo(k, k / n)
    with redirect_stdout(StringIO()):
        segments = py3gpp.nrCodeBlockSegmentLDPC(
            py3gpp.nrCRCEncode(message, info["CRC"])[:, 0], info["BGN"]
        )
        words = py3gpp.nrLDPCEncode(segments, info["BGN"], algo="thangaraj")
    if info["BGN"] == 2 and segments.shape[0] <= 640:
        # py3gpp takes the wrong set of shifts for such short blocks; it still checks the rest.
        words = encode_by_definition(segments, info)
    theirs = py3gpp.nrRateMatchLDPC(words, n, 0, modulation, 1)
    assert np.array_equal(NrLdpc(k, n, bits_per_symbol=bits).encode(message), theirs)


@pytest.mark.parametrize(("base_graph", "rows", "columns"), [(1, 46, 68), (2, 42, 52)])
def test_every_lifting_size_meets_py3gpps_parity_checks(base_graph, rows, columns, rng):
    from py3gpp.nrDLSCHInfo import getZarray
    from py3gpp.nrLDPCEncode import _lift_basegraph, _load_basegraph

    assert len(LIFTING_SIZES) == 51
    for index, sizes in enumerate(getZarray()):
        for z in sizes:
            word = np.zeros((1, columns, z), np.uint8)
            word[0, : columns - rows] = message = rng.integers(0, 2, (columns - rows, z))
            lift(base_graph, z, rows).encode(word)
            assert np.array_equal(word[0, : columns - rows], message)
            assert not np.any(
                _lift_basegraph(_load_basegraph(index, base_graph), z) @ word.ravel() % 2
            )


@pytest.mark.parametrize(
    "k", [1, 8, 100, 192, 193, 560, 561, 568, 640, 641, 3824, 3825, 8448, 8449, 20_000]
)
@pytest.mark.parametrize("rate", [0.1, 0.5, 0.88])
def test_noiseless_round_trip(k, rate, rng):
    code, bits = NrLdpc(k, round((k + 24) / rate)), rng.integers(0, 2, (3, k))
    for size in (20, 1e3, 1e30):
        decoded = code.decode(size * (1 - 2.0 * code.encode(bits)))
        assert decoded.ok.all()
        assert np.array_equal(decoded.bits, bits)


def test_repeated_bits_add_their_llrs(rng):
    # At this Eb/N0, one copy of each bit would be far too weak.
    code, bits = NrLdpc(100, 10_000), rng.integers(0, 2, (200, 100))
    assert code.decode(bpsk_llrs(code, bits, 4, rng)).ok.mean() > 0.97


@pytest.mark.parametrize("decoder", ["min-sum", "sum-product"])
def test_nothing_received_is_not_a_codeword(decoder):
    assert not NrLdpc(100, 300, decoder=decoder).decode(np.zeros(300)).ok


def test_the_long_code_reaches_its_target(rng):
    code, bits = NrLdpc(4224, 8448, crc=False), rng.integers(0, 2, (1000, 4224))
    assert np.any(code.decode(bpsk_llrs(code, bits, 1.25, rng)).bits != bits, axis=1).mean() < 1e-2


@pytest.mark.slow
@pytest.mark.parametrize(("k", "n"), [(24, 120), (200, 600), (1000, 1500), (1500, 6000)])
def test_min_sum_is_close_to_sum_product(k, n, rng):
    fast, plain = NrLdpc(k, n), NrLdpc(k, n, decoder="sum-product")
    bits, ebn0_db = rng.integers(0, 2, (300, k)), {24: 3, 200: 1, 1000: 1.7, 1500: 0}[k]
    reference = plain.decode(bpsk_llrs(plain, bits, ebn0_db, np.random.default_rng(0))).ok.mean()
    decoded = fast.decode(
        bpsk_llrs(fast, bits, ebn0_db + 0.15, np.random.default_rng(0)), soft=True
    )
    assert 0.3 < reference <= decoded.ok.mean()
    assert np.mean((decoded.llrs < 0)[decoded.ok] == fast.encode(bits)[decoded.ok]) > 0.999
