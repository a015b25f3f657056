"""The windows that a multiscale test looks through, and the intervals that they give."""
