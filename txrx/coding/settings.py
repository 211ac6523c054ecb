"""How the streams of a link are coded."""

from dataclasses import KW_ONLY, dataclass
from os import PathLike
from typing import Any

from design import checks
from txrx.coding.alist import AlistCode
from txrx.coding.code import Code
from txrx.coding.decoder import ALGORITHMS, DEFAULT_ITERATIONS
from txrx.coding.foreign import COMMPY_CODES, WithCrc, commpy_code
from txrx.coding.nr_ldpc import MAX_RATE, NrLdpc, segment
from txrx.coding.stream_coder import StreamCoder, any_coder, nr_coder
from txrx.modulation.modem import Modem

DEFAULT_SPAN = 4096


@dataclass(frozen=True, eq=False)
class Coding:
    """`code` is "ldpc" (5G NR), "polar", "turbo", "convolutional", an .alist file or an object.

    `rate` is (payload + CRC)/coded bits. For "ldpc" without one, each stream's rate is chosen
    from its SINR for `target_bler`, with probabilistic amplitude shaping if `shaping` is on. A
    block has `block_length` coded bits or, for "ldpc", lasts `block_symbols` intervals (4096).
    `decoder` and `iterations` apply to "ldpc" and alist codes.
    """

    code: Any = "ldpc"
    _: KW_ONLY
    rate: float | None = None
    block_length: int | None = None
    block_symbols: int | None = None
    target_bler: float = 1e-2
    shaping: bool = False
    decoder: str = "min-sum"
    iterations: int = DEFAULT_ITERATIONS

    def __post_init__(self) -> None:
        checks.one_of(self.decoder, "decoder", ALGORITHMS)
        checks.count(self.iterations, "iterations")
        target = self.target_bler
        checks.require(1e-4 <= target <= 0.5, "target_bler", "from 0.0001 to 0.5", target)
        if self.rate is not None:
            rule = f"above 0 and at most {MAX_RATE}"
            checks.require(0 < self.rate <= MAX_RATE, "code_rate", rule, self.rate)
        for field in ("block_length", "block_symbols"):
            if (size := getattr(self, field)) is not None:
                checks.require(checks.count(size, field) <= 2**20, field, "at most 1048576", size)
        if self.block_symbols and (self.block_length or not self._is_nr):
            raise ValueError("block_symbols must be left out with block_length, or without 'ldpc'")
        if self.shaping and not (self._is_nr and self.rate is None and not self.block_length):
            raise ValueError("shaping needs code 'ldpc', with code_rate and block_length left out")

    @property
    def _is_nr(self) -> bool:
        return isinstance(self.code, str) and self.code == "ldpc"

    @property
    def _decoder(self) -> dict[str, Any]:
        return {"decoder": self.decoder, "iterations": self.iterations}

    def _span(self, unit: int) -> int:
        """Intervals in a 5G block: by default a size that fits the channel's own `unit`."""
        if self.block_symbols:
            return self.block_symbols
        if unit <= DEFAULT_SPAN:
            return unit * round(DEFAULT_SPAN / unit)
        return next(
            unit // parts for parts in range(unit // DEFAULT_SPAN, 0, -1) if unit % parts == 0
        )

    def _length(self, modem: Modem, unit: int) -> int:
        return self.block_length or self._span(unit) * modem.bits

    def _payload(self, n: int) -> int:
        """The most payload bits that, with their CRCs, stay within the fixed rate."""
        total = int((self.rate or 0) * n + 1e-9)
        for k in range(total - 16, 0, -1):
            if segment(k, n).total <= total:
                return k
        raise ValueError(f"code_rate × block length must be above the CRC's 16 bits, got {total}")

    def _fixed_coder(self, modem: Modem, unit: int, scatter: bool) -> StreamCoder:
        if not self._is_nr:
            return any_coder(modem, self._other_code())
        n = self._length(modem, unit)
        return nr_coder(modem, self._payload(n), n, scatter, **self._decoder)

    def _other_code(self) -> Code:
        if self.code in COMMPY_CODES:
            return commpy_code(self.code, self.block_length, self.rate)
        if isinstance(self.code, str | PathLike):
            if not str(self.code).lower().endswith(".alist"):
                names = ", ".join(("ldpc", *COMMPY_CODES))
                raise ValueError(
                    f"code must be one of {names} or an .alist file, got {self.code!r}"
                )
            code: Code = AlistCode(self.code, **self._decoder)
        else:
            checked = isinstance(self.code, NrLdpc | AlistCode | WithCrc)
            code = self.code if checked else WithCrc(self.code)
        other_rate = self.rate is not None and abs(self.rate - code.k / code.n) > 0.005
        if other_rate or self.block_length not in (None, code.n):
            raise ValueError(
                f"code_rate and block_length must be left out for a fixed ({code.n}, {code.k}) code"
            )
        return code
