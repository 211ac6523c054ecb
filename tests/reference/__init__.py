"""A slow, plain simulator that txrx is held to. It imports nothing of txrx, design or channel.

It has no frames and no fast paths. It looks at stretches of a continuous transmission, whose taps
change at each fade's edge, and detects with the dense filters of a textbook.
"""
