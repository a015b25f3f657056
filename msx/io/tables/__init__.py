"""Read tables of stations as people save them. `dataset.open_table` is the way in."""
