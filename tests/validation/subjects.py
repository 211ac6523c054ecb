"""The sections of the page, in order."""

from validation import (
    awgn,
    continuous,
    correlations,
    encoders,
    fading,
    ldpc,
    long_codes,
    multipath,
    paper,
    polar,
    profiles,
    random_sequences,
    receivers,
    scma,
    signals,
    turbo,
    turbo_receivers,
    widely_linear,
)

MODULES = [
    paper,
    random_sequences,
    long_codes,
    awgn,
    receivers,
    widely_linear,
    scma,
    fading,
    multipath,
    continuous,
    profiles,
    signals,
    correlations,
    encoders,
    ldpc,
    turbo,
    polar,
    turbo_receivers,
]
SUBJECTS = [module.SUBJECT for module in MODULES]
CASES = [case for subject in SUBJECTS for case in subject.cases]
