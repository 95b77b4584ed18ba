"""Many scenarios of one command, on local processes or on Dask."""
