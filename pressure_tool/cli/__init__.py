"""The command line: options in, one call to a study, exit code out."""
