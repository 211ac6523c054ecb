"""Successive interference cancellation (SIC): uncoded, coded and ideal.

The receivers are in sic.py and ideal.py, and ordering.py chooses their order. For that order, a
receiver prepares a canceller from uncoded.py, coded.py, flat.py or ideal.py, which does the work.
Start with cascade.py, which derives the update that they share.
"""
