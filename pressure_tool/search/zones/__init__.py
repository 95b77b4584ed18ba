"""Pressure zones: PRVs and shut pipes, designed together.

`layouts`     valves with closures, and what limits them
`new_zones`   a region with pressure to spare, sealed off behind its inlets
`shortlist`   which of those to try
`moves`       small changes: another inlet, a junction that changes sides, a pipe shut within a zone
`trials`      the layouts that have been tuned, and their ranking
`search`      layouts grown and improved on a screen, with the `effort` that the network's size allows
`placement`   the best of those, confirmed as any design of valves is
"""
