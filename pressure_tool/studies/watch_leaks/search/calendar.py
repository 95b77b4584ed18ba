"""How time is divided. Seconds and days are those of the local clock, and day 1 is a Monday."""

from pressure_tool.units import DAY, HOUR, MINUTE

SLOT_S = 30 * MINUTE
SLOTS_A_DAY = DAY // SLOT_S
QUARTER_S = 6 * HOUR
QUARTERS_A_DAY = DAY // QUARTER_S
SLOTS_A_QUARTER = QUARTER_S // SLOT_S
DAYS_A_WEEK = 7
WINDOW_DAYS = 28  # that are fitted together
