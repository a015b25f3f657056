"""Bounded memory. No other package uses a private name of dask or xarray."""
