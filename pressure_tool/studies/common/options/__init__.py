"""Options, declared once. The command line, TOML files and the Python API are all built from these fields.

No numerical library may be imported here or in a study's options: `--help` loads them.
"""
