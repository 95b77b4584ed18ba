"""Edits made in an open EPANET project, to the same effect as `network/patch.py` has on the text."""
