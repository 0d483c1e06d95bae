"""The pipeline as a lazy Dask graph."""
