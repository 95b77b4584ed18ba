"""Writes the files that follow from the registry of studies: `python -m codegen`."""
