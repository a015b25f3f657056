"""How much? The slope of a straight line, with a confidence interval."""
