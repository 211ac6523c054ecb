"""What holds for every code: its contract, and the warning on probabilities given for LLRs."""

import numpy as np
import pytest
from helpers import HAMMING

import txrx
from txrx import AlistCode, Coding, NrLdpc
from txrx.coding.classical import COMMPY_CODES
from txrx.coding.settings import FAMILIES, family_of
from txrx.errors import Notice
from txrx.modulation.alphabet import Evidence
from txrx.modulation.constellations import named


@pytest.mark.parametrize("crc", [True, False])
@pytest.mark.parametrize("code", [*FAMILIES, *COMMPY_CODES, HAMMING], ids=lambda c: str(c)[:12])
def test_code_contract(code, crc, rng):
    """Messages come back from clean symbols, are labelled alike again, and silence fails."""
    sizes = {"ldpc": {"rate": 0.5, "block_length": 500}, "long-ldpc": {"rate": 0.5}}
    sizes |= {name: {"block_length": 128} for name in COMMPY_CODES}
    family, qam = family_of(Coding(code, crc=crc, **sizes.get(str(code), {}))), named("16qam")
    coder = family.fixed_coder(qam, 1, True).scrambled(3)
    assert (coder.k / (4 * coder.span) > coder.rate - 0.08) or crc
    messages = rng.integers(0, 2, (2, coder.k), np.uint8)
    labels = coder.encode(messages)
    blocks = coder.decode(Evidence(qam, qam.map(labels, float), np.array(0.01)), labels=True)
    assert blocks.ok.all() and np.array_equal(blocks.messages, messages)
    assert np.array_equal(blocks.labels, labels)
    assert not coder.decode(Evidence(qam, given_llrs=np.zeros((2, labels.size)))).ok.any()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "build",
    [
        lambda: NrLdpc(40, 200),
        lambda: txrx.LongLdpc(400, 2000),
        lambda: AlistCode([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]),
        lambda: txrx.commpy_code("polar", 64),
        lambda: txrx.commpy_code("turbo", 96),
        lambda: txrx.commpy_code("convolutional", 64),
    ],
    ids=["ldpc", "long-ldpc", "matrix", "polar", "turbo", "convolutional"],
)
def test_probabilities_for_llrs_get_a_warning(build):
    code = build()
    bits = np.arange(code.k) % 2
    chances_of_one = 0.05 + 0.9 * code.encode(bits)
    with pytest.warns(Notice, match=r"look like probabilities.*log\(\(1 - p\) / p\)"):
        code.decode(chances_of_one)
    llrs = np.log((1 - chances_of_one) / chances_of_one)
    assert np.array_equal(code.decode(llrs).bits, bits)
    # Neither weak LLRs nor those of the word of zeros are taken for probabilities.
    code.decode(llrs / 10)
    code.decode(np.abs(llrs))
