"""Stage 3: from time stamps to a regular axis, and on to annual values or anomalies.

`Stamps` are the time coordinate as it came, and their `StampFormat` dates them in a `Calendar`.
`Steps` put each in a slot of the `Frequency` that fits them. A `RecordPlan` turns a variable into
the record that is tested, and the `TimeAxis` is what methods and results see of it.
"""
