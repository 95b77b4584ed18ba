"""The working tree against a git ref, byte for byte: `python -m validation.comparison REF`."""
