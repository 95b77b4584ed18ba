"""What a study returns: typed findings, tables and violations."""
