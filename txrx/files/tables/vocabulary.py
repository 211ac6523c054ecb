"""The words that txrx knows in labels, titles and the names of sheets and variables.

All are in lower case, as `words` gives them.
"""

import re
from collections.abc import Sequence

from txrx.files.tables.cells import Cell, as_typed
from txrx.files.tables.numbers import is_number


def word_set(text: str) -> frozenset[str]:
    """The words between the spaces of `text`."""
    return frozenset(text.split())


# Nouns for one row or column of a matrix.
USERS = word_set("user ue stream code sequence seq")
CHIPS = word_set("chip tap")  # their order is part of the data
AXIS_NOUNS = USERS | CHIPS | {"fade"}

# What R, MATLAB and Excel put before the number of a column that has no name: V1, Var1, Column1.
DEFAULT_LABELS = word_set("v var x col column row")
# What programs and people call a sheet or variable that has nothing to say.
CONTAINERS = word_set("sheet tabelle feuil hoja foglio blad data table matrix array arr ans")

# Words for numbers that could be mistaken for amplitudes or chips.
POWERS = word_set("power powers pow pwr energy loss pathloss attenuation rssi rsrp snr")
QUANTITIES = word_set(
    "phase phases angle angles ang arg theta phi time timestamp delay delays tau lag frequency "
    "freq distance probability prob label labels"
)
# Words for a column that only says where each row is, in time or in a list.
POSITIONS = word_set("t index idx id no nr number sample snapshot")
# Units that no linear amplitude has.
SCALES = word_set("db dbm dbw mw deg degree degrees rad radians")
DEGREES = word_set("degree degrees")  # of an angle, but also of a polynomial or a node
# Words that may stand beside those above without changing their meaning: "rx power in dB".
FILLERS = word_set(
    "in of per s ns us µs μs ms sec hz khz mhz ghz m w gain gains amplitude amplitudes magnitude "
    "mag abs h channel path rx relative rel taps chips users level"
)
VOCABULARY = AXIS_NOUNS | POWERS | QUANTITIES | POSITIONS | SCALES | FILLERS

# Words that join others into a phrase, and so are no column's name.
JOINING_WORDS = word_set("and of in per for from not with")

# For each word for an imaginary part, the word for the real part that goes with it.
REAL_FOR_IMAGINARY = {
    "imag": "real",
    "imaginary": "real",
    "im": "re",
    "q": "i",
    "quadrature": "inphase",
}

# Words shorter than this, in letters, are taken for symbols, as the a and b of "t_us a b" are.
SHORTEST_PROSE_WORD = 3

# The empty place where a capital starts a new word: in "path|Gains" and "SNR|dB".
BEFORE_A_CAPITAL_WORD = re.compile(r"(?<=[a-z])(?=[A-Z][a-z]{2})|(?<=[A-Za-z])(?=dB)")
# A quantity that runs into its unit, with no capital to part them: the "snr" of "snrdb".
QUANTITY_JOINED_TO_DB = re.compile(
    r"(?<![a-z])(p|pow|power|pwr|snr|g|gain|h)(s?)(?=db[mw]?(?![a-z]))"
)
# "in-phase", "in phase" or "in_phase", which must not leave the word "phase".
IN_PHASE = re.compile(r"in[\W_]?phase")
# A run of letters of any alphabet: the "user" of "user_1".
LETTERS = re.compile(r"[^\W\d_]+")


def words(label: Cell) -> list[str]:
    """The words of a label, in lower case and without numbers: "User 1 (dB)" is user and db."""
    text = BEFORE_A_CAPITAL_WORD.sub(" ", as_typed(label)).lower()
    text = QUANTITY_JOINED_TO_DB.sub(r"\1\2 ", text)
    text = IN_PHASE.sub("inphase", text)
    text = text.replace("°", " deg")
    return LETTERS.findall(text)


def known_words(label: Cell) -> frozenset[str]:
    """The label's words if all are known, or else none: "unit power" names no quantity."""
    label_words = frozenset(words(label))
    if label_words <= VOCABULARY:
        return label_words
    return frozenset()


def says_only(name: str, nouns: frozenset[str]) -> bool:
    """Whether the name of a sheet or variable adds nothing to `nouns`, singular or plural."""
    expected = nouns | CONTAINERS | DEFAULT_LABELS
    return all(word in expected or word.removesuffix("s") in expected for word in words(name))


def is_sentence(labels: Sequence[Cell]) -> bool:
    """Whether words between spaces belong together, as "power per user" and "SNR 10 dB" do."""
    for label in labels:
        word = str(label).lower().strip("(")
        if is_number(label) or word in JOINING_WORDS:
            return True
    return False


def is_prose(labels: list[Cell]) -> bool:
    """Whether words between spaces are a title, as "Time domain taps" is, and "t_us a b" is not."""
    if is_sentence(labels):
        return True
    texts = [as_typed(label).lower() for label in labels]
    long_words = [text for text in texts if text.isalpha() and len(text) >= SHORTEST_PROSE_WORD]
    terms = {*VOCABULARY, *REAL_FOR_IMAGINARY, *REAL_FOR_IMAGINARY.values()}
    return len(long_words) > 1 and not terms.issuperset(long_words)
