"""The tests for series whose noise cannot be fitted: those with many ties, and short ones."""
