"""How the streams of a link are coded."""

from dataclasses import KW_ONLY, dataclass, field, fields
from os import PathLike
from typing import Any

from design import checks
from txrx.coding.code import Code, Codec, codec_of
from txrx.coding.families.family import CodeFamily, RateCompatible, SingleCode
from txrx.coding.families.long_family import LongFamily
from txrx.coding.families.nr_family import NrFamily
from txrx.coding.foreign import COMMPY_CODES, ForeignCodec, commpy_code
from txrx.coding.ldpc.alist import AlistCode
from txrx.coding.ldpc.decoder import ALGORITHMS, DEFAULT_ITERATIONS, Usual
from txrx.coding.ldpc.nr_ldpc import MAX_RATE
from txrx.errors import known_as
from txrx.files import plugins
from txrx.files.arrays import is_data_file
from txrx.files.kinds.parity_checks import is_matrix

FAMILIES = {"ldpc": NrFamily, "long-ldpc": LongFamily}


@dataclass(frozen=True, eq=False)
class Coding:
    """How the streams of a link are coded.

    Args:
        code: "ldpc" (5G NR), "long-ldpc", "polar", "turbo", "convolutional", a parity-check
            matrix or its file, or an object with k, n, encode and decode.
        rate: (payload + CRC)/coded bits. Without it, "ldpc" and "long-ldpc" choose each stream's
            rate from its SINR.
        block_length: The coded bits in a block.
        block_symbols: Or its symbol intervals: by default 4096 for "ldpc", and 65,536 for
            "long-ldpc".
        target_bler: The block error rate that chosen rates aim to stay under.
        shaping: Whether chosen rates use probabilistic amplitude shaping.
        decoder: "min-sum" or "sum-product", for LDPC codes.
        iterations: The most that the decoder takes; by default 200 for "long-ldpc".
        crc: Whether blocks carry a CRC.
        adapt_rates: Whether rates are chosen anew for each fade. By default they are on a link
            with `adapt`, if blocks fit in a fade.

    >>> Coding("ldpc", rate=0.5, block_symbols=1024).target_bler
    0.01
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
    crc: bool = True
    adapt_rates: bool | None = None
    # The very object that stands in `iterations` if they were left out. `dataclasses.replace` hands
    # on both, so that a copy with another code takes that code's default.
    _usual_iterations: int = field(default=DEFAULT_ITERATIONS, repr=False)

    def __post_init__(self) -> None:
        self._check_code()
        self._settle_iterations()
        self._check_numbers()
        checks.one_of(self.decoder, "decoder", ALGORITHMS)
        checks.flag(self.crc, "crc")
        checks.flag(self.shaping, "shaping")
        follows = checks.flag(self.adapt_rates, "adapt_rates")
        if follows and (self.block_length or not self._has_many_rates):
            raise ValueError("adapt_rates needs 'ldpc' or 'long-ldpc', with block_length left out")
        if self.block_symbols and (self.block_length or not self._has_many_rates):
            raise ValueError("block_symbols must be left out with block_length, or without 'ldpc'")
        if self.shaping and not self._has_many_rates:
            raise ValueError("shaping needs 'ldpc' or 'long-ldpc'")
        if self.shaping and (self.rate or self.block_length):
            raise ValueError("rate and block_length must be left out with shaping")

    def _check_code(self) -> None:
        code, names = self.code, (*FAMILIES, *COMMPY_CODES)
        is_named = isinstance(code, str) and (code in names or plugins.is_plugin(code))
        is_object = not isinstance(code, str) and (
            isinstance(code, type) or hasattr(code, "encode")
        )
        if isinstance(code, list | tuple):
            checks.numbers(code, "code")
        if not (is_named or is_object or names_a_file(code) or is_matrix(code)):
            raise ValueError(
                f"code must be one of {', '.join(names)}, a parity-check matrix or its file, "
                f"'file.py:name', or have k, n, encode and decode; got {checks.shown(code)}"
            )

    def _settle_iterations(self) -> None:
        if self.iterations is not self._usual_iterations:
            object.__setattr__(self, "iterations", checks.count(self.iterations, "iterations"))
            return
        usual = Usual(DEFAULT_ITERATIONS)
        if self._has_many_rates:
            usual = Usual(FAMILIES[self.code].usual_iterations)
        object.__setattr__(self, "iterations", usual)
        object.__setattr__(self, "_usual_iterations", usual)

    def _check_numbers(self) -> None:
        target = checks.number(self.target_bler, "target_bler")
        checks.require(1e-4 <= target <= 0.5, "target_bler", "from 0.0001 to 0.5", target)
        plain = {"target_bler": target}
        if self.rate is not None:
            plain["rate"] = rate = checks.fraction(self.rate, "rate")
            checks.require(0 < rate <= MAX_RATE, "rate", f"above 0 and at most {MAX_RATE}", rate)
        for name in ("block_length", "block_symbols"):
            if (size := getattr(self, name)) is not None:
                plain[name] = checks.count(size, name)
                checks.require(plain[name] <= 2**20, name, "at most 1048576", size)
        for name, value in plain.items():
            object.__setattr__(self, name, value)

    @property
    def _has_many_rates(self) -> bool:
        return isinstance(self.code, str) and self.code in FAMILIES


def family_of(coding: Coding) -> CodeFamily:
    decoder: dict[str, Any] = {"decoder": coding.decoder, "iterations": int(coding.iterations)}
    code, crc = coding.code, coding.crc
    if coding._has_many_rates:
        family = FAMILIES[code]
        given = {key.name: getattr(coding, key.name) for key in fields(RateCompatible)}
        return family(**given | decoder)
    if isinstance(code, str) and code in COMMPY_CODES:
        with known_as({"n": "block_length"}):
            built = commpy_code(code, coding.block_length, coding.rate, crc=crc)
        return SingleCode(code, codec_of(built))
    name, codec = _given_code(code, crc, decoder)
    if codec.crc_bits and not crc:
        raise ValueError(f"crc is off, but the {name} was built with one; build it with crc=False")
    nearest_rate = min(abs((coding.rate or 0) - rate) for rate in (codec.rate, codec.k / codec.n))
    if (coding.rate and nearest_rate > 0.005) or coding.block_length not in (None, codec.n):
        raise ValueError(
            f"rate and block_length must be left out for a fixed ({codec.n}, {codec.k}) code"
        )
    return SingleCode(name, codec)


def names_a_file(code: Any) -> bool:
    is_name = isinstance(code, str) and "." in code and not plugins.is_plugin(code)
    return is_name or is_data_file(code) or isinstance(code, PathLike)


def _given_code(code: Any, crc: bool, decoder: dict[str, Any]) -> tuple[str, Codec]:
    if names_a_file(code):
        return code if isinstance(code, str) else code.name, codec_of(AlistCode(code, **decoder))
    code = plugins.built(plugins.load(code, "code") if plugins.is_plugin(code) else code, "code")
    if is_matrix(code):
        return "parity-check matrix", codec_of(AlistCode(code, **decoder))
    return plugins.name_of(code), codec_of(code) if isinstance(code, Code) else ForeignCodec(
        code, crc
    )
