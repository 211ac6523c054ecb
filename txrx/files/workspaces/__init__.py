"""Files of named variables, from NumPy, MATLAB and Octave."""
