"""Where PRVs should stand, and what they should hold. From the ground up:

What is asked
    `loads`         the conditions in which the limits must hold
    `objectives`    what is to be lowered
    `screening`     the few instants that stand for a whole run
    `problem`       all of these together, and the verdict on a run
    `policy`        how a few variables set the valves through the day

Settings for given valves
    `response`      the linear model at one solution, with `sampling`, `idle_valves` and `tank_levels`
    `linear_cost`   the cost of a move on that model
    `trust_region`  the best move on that model
    `tuning`        moves judged by EPANET, one after another
    `plans`         the tuning of fixed settings, with other `feeds`; `schedules` for settings by time of day
    `sizing`        a diameter and an open loss for each new valve

Where there is a long run
    `balances`         the limits on harm that are not pressures
    `long_run_sample`  the instants that are tuned in its place
    `acceptance`       long runs and tunings by turns, until a design is harmless

Sites for new valves
    `candidates`    single pipes that promise much
    `districts`     sets of pipes that only work together, from `cuts` and `supply_ways`
    `extensions`    both, as plans that add to a design
    `beam_search`   designs grown and swapped on the screen
    `placement`     the best of those, confirmed on whole runs; `lasting_placement` on the long run
    `probing`       a valve on a tank's feed, tried on the long run itself
"""
