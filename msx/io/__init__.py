"""Stage 1: open and join files, and write results."""
