"""LDPC codes: those of 5G NR, long ones and any parity-check matrix, with their decoders."""
