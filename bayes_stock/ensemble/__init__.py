"""Scenario grids on Dask; pooling and comparing fits."""
