"""What a result says, in plain words."""
