"""Files of named variables, from NumPy, MATLAB and Octave.

`matlab` and `octave` turn their formats into the plain dictionary of `variables`. The `Workspace`
in `workspace` wraps that dictionary, and is what a kind's reader is handed.
"""
