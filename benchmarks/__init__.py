"""Each command beside its baseline, measured in one run: `python -m benchmarks [NAME ...]`."""
