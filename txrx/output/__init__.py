"""Plots, the report and the files of an output folder."""

from txrx.files.plot_backend import survive_a_missing_backend

survive_a_missing_backend()
