"""How the streams of a link are coded."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, fields
from os import PathLike
from typing import Any

from design import checks
from txrx.coding.classical import COMMPY_CODES, TURBO_ITERATIONS, commpy_code
from txrx.coding.code import RATE_TOLERANCE, Code, Codec, codec_of
from txrx.coding.families.family import CodeFamily, RateCompatible, SingleCode
from txrx.coding.families.long_family import LongFamily
from txrx.coding.families.nr_family import NrFamily
from txrx.coding.foreign import ForeignCodec
from txrx.coding.ldpc.alist import AlistCode
from txrx.coding.ldpc.decoder import ALGORITHMS, DEFAULT_ITERATIONS, Usual
from txrx.coding.ldpc.nr_ldpc import MAX_RATE
from txrx.coding.trellis.generators import checked_generators
from txrx.errors import known_as
from txrx.files import plugins
from txrx.files.kinds.parity_checks import is_matrix
from txrx.files.source import is_data_file

# The codes that can be built at any rate and length.
FAMILIES = {"ldpc": NrFamily, "long-ldpc": LongFamily}
# The lowest target for the block error rate. Forecasts extend a normal law that was fitted to a
# few hundred blocks at most, and cannot be trusted far into its tail.
MIN_TARGET_BLER = 1e-4
# The highest target, at which a code works right at its threshold.
MAX_TARGET_BLER = 0.5
# The most coded bits, or intervals, in a block. It bounds the memory that one block takes.
MAX_BLOCK_SIZE = 2**20


@dataclass(frozen=True, eq=False)
class Coding:
    """How the streams of a link are coded.

    Args:
        code: "ldpc" (5G NR), "long-ldpc", "polar", "turbo", "convolutional", "repetition", a
            parity-check matrix or its file, or an object with k, n, encode and decode.
        rate: (payload + CRC)/coded bits. Without it, "ldpc" and "long-ldpc" choose each stream's
            rate from its SINR.
        block_length: The coded bits in a block.
        block_symbols: The symbol intervals in a block, in place of `block_length`: by default
            about 4096 for "ldpc", and 65,536 for "long-ldpc".
        target_bler: The block error rate that chosen rates aim to stay under.
        shaping: Whether chosen rates use probabilistic amplitude shaping.
        decoder: "min-sum" or "sum-product", for LDPC codes.
        iterations: The most iterations that an LDPC or turbo decoder takes: by default 40, or 200
            for "long-ldpc" and 8 for "turbo".
        crc: Whether blocks carry a CRC.
        adapt_rates: Whether rates are chosen anew for each fade. By default they are on a link
            with `adapt`, if blocks fit in a fade.
        generators: Those of a convolutional code, in octal, such as ["23", "35"].
        interleave: Whether each stream sends a block's symbols in an order of its own.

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
    generators: Sequence[str] | None = None
    interleave: bool = False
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
        checks.flag(self.adapt_rates, "adapt_rates")
        checks.flag(self.interleave, "interleave")
        if self.generators is not None:
            checked_generators(self.generators)
            self._store("generators", tuple(map(str, self.generators)))
        self._check_combination()

    def _check_code(self) -> None:
        code = self.code
        names = (*FAMILIES, *COMMPY_CODES)
        if isinstance(code, str):
            is_name_or_object = code in names or plugins.is_plugin(code)
        else:
            is_name_or_object = isinstance(code, type) or hasattr(code, "encode")
        if isinstance(code, list | tuple):
            checks.numbers(code, "code")
        if not (is_name_or_object or names_a_file(code) or is_matrix(code)):
            raise ValueError(
                f"code must be one of {', '.join(names)}, a parity-check matrix or its file, "
                f"'file.py:name', or have k, n, encode and decode; got {checks.shown(code)}"
            )

    def _settle_iterations(self) -> None:
        """Check the iterations that were given, or else take the default of the code."""
        if self.iterations is not self._usual_iterations:
            self._store("iterations", checks.count(self.iterations, "iterations"))
            return
        if self._is_rate_compatible:
            usual = Usual(FAMILIES[self.code].usual_iterations)
        elif self._is_named("turbo"):
            usual = Usual(TURBO_ITERATIONS)
        else:
            usual = Usual(DEFAULT_ITERATIONS)
        self._store("iterations", usual)
        self._store("_usual_iterations", usual)

    def _check_numbers(self) -> None:
        """Check the numeric fields, and store them as plain Python numbers."""
        target = checks.number(self.target_bler, "target_bler")
        rule = f"from {MIN_TARGET_BLER} to {MAX_TARGET_BLER}"
        checks.require(MIN_TARGET_BLER <= target <= MAX_TARGET_BLER, "target_bler", rule, target)
        self._store("target_bler", target)
        if self.rate is not None:
            rate = checks.fraction(self.rate, "rate")
            checks.require(0 < rate <= MAX_RATE, "rate", f"above 0 and at most {MAX_RATE}", rate)
            self._store("rate", rate)
        for name in ("block_length", "block_symbols"):
            value = getattr(self, name)
            if value is not None:
                count = checks.count(value, name)
                checks.require(count <= MAX_BLOCK_SIZE, name, f"at most {MAX_BLOCK_SIZE}", value)
                self._store(name, count)

    def _check_combination(self) -> None:
        """Refuse settings that contradict each other."""
        has_fixed_length = self.block_length or not self._is_rate_compatible
        if self.adapt_rates and has_fixed_length:
            raise ValueError("adapt_rates needs 'ldpc' or 'long-ldpc', with block_length left out")
        if self.block_symbols and has_fixed_length:
            raise ValueError("block_symbols must be left out with block_length, or without 'ldpc'")
        if self.generators is not None and not self._is_named("convolutional"):
            raise ValueError("generators must be left out unless the code is 'convolutional'")
        if self.shaping and not self._is_rate_compatible:
            raise ValueError("shaping needs 'ldpc' or 'long-ldpc'")
        if self.shaping and (self.rate or self.block_length):
            raise ValueError("rate and block_length must be left out with shaping")

    def _store(self, name: str, value: object) -> None:
        """Set a field, which a frozen dataclass allows only in this way."""
        object.__setattr__(self, name, value)

    def _is_named(self, name: str) -> bool:
        return isinstance(self.code, str) and self.code == name

    @property
    def _is_rate_compatible(self) -> bool:
        """Whether the code can be built at any rate and length."""
        return isinstance(self.code, str) and self.code in FAMILIES


def family_of(coding: Coding) -> CodeFamily:
    """Build the code, or the family of codes, that the settings describe."""
    code = coding.code
    decoder_options: dict[str, Any] = {
        "decoder": coding.decoder,
        "iterations": int(coding.iterations),
    }
    if coding._is_rate_compatible:
        settings = {entry.name: getattr(coding, entry.name) for entry in fields(RateCompatible)}
        settings.update(decoder_options)
        return FAMILIES[code](**settings)
    if isinstance(code, str) and code in COMMPY_CODES:
        options: dict[str, Any] = {"crc": coding.crc, "generators": coding.generators}
        if code == "turbo":
            options["iterations"] = int(coding.iterations)
        with known_as({"n": "block_length"}):
            built = commpy_code(code, coding.block_length, coding.rate, **options)
        return SingleCode(code, codec_of(built), coding.interleave)
    name, codec = _users_code(code, coding.crc, decoder_options)
    _check_agreement(coding, name, codec)
    return SingleCode(name, codec, coding.interleave)


def names_a_file(code: Any) -> bool:
    """Whether a `code` argument stands for a file that holds a parity-check matrix."""
    is_file_name = isinstance(code, str) and "." in code and not plugins.is_plugin(code)
    return is_file_name or is_data_file(code) or isinstance(code, PathLike)


def _users_code(code: Any, crc: bool, decoder_options: dict[str, Any]) -> tuple[str, Codec]:
    """The name and the codec of a code given as a file, a plug-in, a matrix or an object."""
    if names_a_file(code):
        name = code if isinstance(code, str) else code.name
        return name, codec_of(AlistCode(code, **decoder_options))
    if plugins.is_plugin(code):
        code = plugins.load(code, "code")
    code = plugins.instance_of(code, "code")
    if is_matrix(code):
        return "parity-check matrix", codec_of(AlistCode(code, **decoder_options))
    name = plugins.name_of(code)
    if isinstance(code, Code):
        return name, codec_of(code)
    return name, ForeignCodec(code, crc)


def _check_agreement(coding: Coding, name: str, codec: Codec) -> None:
    """Refuse settings that ask a code that is already built to be other than it is."""
    if codec.crc_bits and not coding.crc:
        raise ValueError(f"crc is off, but the {name} was built with one; build it with crc=False")
    rate_differs = False
    if coding.rate:
        # The user may have counted the CRC as payload, or not.
        error_with_crc = abs(coding.rate - codec.rate)
        error_without_crc = abs(coding.rate - codec.k / codec.n)
        rate_differs = min(error_with_crc, error_without_crc) > RATE_TOLERANCE
    if rate_differs or coding.block_length not in (None, codec.n):
        raise ValueError(
            f"rate and block_length must be left out for a fixed ({codec.n}, {codec.k}) code"
        )
