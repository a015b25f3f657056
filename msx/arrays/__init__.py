"""The functions on arrays, as users call them: those that carry dates are tested by their dates."""
