"""Which legacy code page a file is in.

General detectors need whole sentences, and a model may hold no more than a few IDs. So its words are read in each
usual code page, and weighed by how likely they then are in a language that is written in it.
"""
