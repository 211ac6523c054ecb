"""Codes on a trellis: convolutional and turbo codes, and their Viterbi and BCJR decoders."""
