"""Takes values from numpy, xarray, pandas and libraries of units, and drops nothing they carry."""
