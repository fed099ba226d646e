"""Workers, in local processes or on Dask: for any function on a payload that is sent once, or one search."""
