"""Stage 4: pair the data with its control or reference, and map a method over its cells."""
