"""Turbo receivers, in which a detector and the streams' decoders take turns."""
