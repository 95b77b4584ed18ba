"""Where turbines should stand, which models, and what their stations should hold. From the ground up:

A station is a PRV to the network, with or without a turbine. A scheme is a set of tuned stations with their models.

What a run is worth
    `pumping`           what it costs that the pumps lift higher
    `energy_objective`  the electricity of given turbines, for the tuning; `energy_response` is its model of a step
    `scheme`            cost and net energy, and the front of the two
    `equipment`         the best models for tuned stations

--method gradient
    `layouts`           stations before they are tuned, on the few instants of `hour_slots`
    `prospects`         single pipes that promise much energy
    `neighbours`        layouts with a station more or less
    `screen_search`     the front on the few instants
    `front_search`      the best of that front, tuned through the day by `day_tuning`

--method evolution
    `evolution`         its two stages: `evolved_devices`, then `evolved_settings`
"""
