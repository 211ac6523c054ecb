"""Families of codes of any rate and length, and the SNRs at which they decode."""
