"""The sections of the page, in order."""

from validation import (
    awgn,
    continuous,
    encoders,
    fading,
    ldpc,
    long_codes,
    multipath,
    paper,
    profiles,
    random_sequences,
    receivers,
    signals,
)

MODULES = [
    paper,
    random_sequences,
    long_codes,
    awgn,
    receivers,
    fading,
    multipath,
    continuous,
    profiles,
    signals,
    encoders,
    ldpc,
]
SUBJECTS = [module.SUBJECT for module in MODULES]
CASES = [case for subject in SUBJECTS for case in subject.cases]
