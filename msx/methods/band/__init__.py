"""What is the trend, and could it have this shape? After Wu and Zhao (2007)."""
