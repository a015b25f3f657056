"""How fast, in any period? Slopes with intervals that hold for all periods at once."""
