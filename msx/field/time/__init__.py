"""From the stamps of a time coordinate to a regular axis.

`Stamps` are the coordinate as it came, and their `StampFormat` dates them in a `Calendar`. `Steps`
put each in a slot of the lattice that fits them. The `TimeAxis` is what methods and results see.
"""
