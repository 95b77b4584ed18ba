"""The searches for a controller. Each starts from the best fixed settings.

`four_controls`     designs all four kinds, with the modules below
`time_control`      a timer with few settings a day; `day_split` chooses its switching times
`flow_control`      a table of settings against the valve's own flow
`node_control`      a pressure held at a remote junction; `remote_nodes` chooses the junctions
`feedback_policy`   what flow and node control share
"""
