"""Changes to the text that make EPANET read what its author meant.

A repair takes lines and returns lines. It adds to `notes` what the user should know of, and to `faults` what
it cannot mend.
"""
