"""Going through readings day by day. Nothing here knows a command's options or tables.

1. `slots` averages a day's readings by the half hour, and `spells` brings them to a few instants of the model.
2. `linear_day` solves those, with the leaks that are known, and finds how every sensor answers to every `causes`.
3. `window` fits the last weeks: with the `terms` for what is normal and for known `changes`, under the `noise`.
4. `scan` looks there for a further change. `verdict` judges the `findings`, by their `rivalry` and as `endings`.
5. `placing` hands a leak to `search.leaks`, and `tracking` follows it from then on.
6. `learning` starts the `memory`, and `watcher` takes it through a day.
"""
