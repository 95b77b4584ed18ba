"""The searches for ties and their valves.

A tie carries water from a donor junction to a receiver in a zone that an outage leaves short. `outage` and `harm` judge
a run, `new_routes` and `taps` draw the candidates, and `tie_search` or `evolution` tries them on a `tied_network`.
"""
