"""Classifying files into files: one or many, on this machine or on a Dask cluster."""
