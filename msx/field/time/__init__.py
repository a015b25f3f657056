"""From the stamps of a time coordinate to a regular axis."""
