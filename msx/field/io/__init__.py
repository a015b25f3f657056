"""Opening and joining files."""
