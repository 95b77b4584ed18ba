"""The searches for ties and their valves.

A tie carries water from a donor junction to a receiver in a zone that an outage leaves short. A step is a free one: a
pump to start or a link to open. `outage`, `harm` and `spared_supply` judge a run. `steps`, `new_routes` and `taps` find
the candidates. `step_search`, and then `tie_search` or `evolution`, add to the `trials`, each on a `tied_network`.
"""
