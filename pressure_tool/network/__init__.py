"""The .inp as text, the network as SI arrays and a graph, and edits as plain data."""
