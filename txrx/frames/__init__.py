"""How closely a frame stands for a continuous transmission, and how long it must be.

When symbols overlap, a receiver takes a frame of several intervals, whose end wraps round to its
start. A real transmission goes on for ever, and its taps change at the edge between two fades. A
frame's rates differ from that one's because it wraps, and, if it lies within a fade, because it
never meets an edge.

- continuous.py gives the rates of the continuous transmission.
- yardsticks.py has the quantities in which the two are compared.
- errors.py measures their difference on a sample of fades.
- growth.py lengthens a frame until the difference is small.
- accuracy.py applies this to a link, and tells the user of any error that remains.
"""
