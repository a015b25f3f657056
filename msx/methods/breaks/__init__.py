"""The test for a jump in the trend, or in its slope."""
