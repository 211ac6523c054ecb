"""Runs any receiver: in isolation, timed, checked and calibrated."""
