"""The verdict on a long run, in the numbers by which designs are ranked."""

import numpy as np

from pressure_tool.hydraulics.long_run.record import LongRun
from pressure_tool.search.harm.losses import Tolerances
from pressure_tool.search.harm.weeks import Weeks
from pressure_tool.studies.size_pipes.search.limits import DesignLimits

# What these weigh, in metres of pressure.
_CUT_OFF_M = 20.0  # each junction
_UNSOLVED_M = 1000.0


def harm_done(weeks: Weeks, long_run: LongRun, limits: DesignLimits) -> float:
    """Zero for a harmless design. A loss of twice what is allowed weighs like a metre of pressure."""
    if long_run.failure:
        return _UNSOLVED_M
    verdict = weeks.judge(long_run, limits.service, limits.tolerances)
    shares = verdict.shares

    beyond = [verdict.short_m, verdict.emptied_m, verdict.lowered_m, _CUT_OFF_M * verdict.newly_cut_off]
    beyond += [share - 1 for share in (shares.turnover, shares.refill, shares.export, shares.demand)]
    if limits.pumping_must_pay:
        beyond.append(shares.pumping - 1)
    return float(np.maximum(np.concatenate(beyond), 0.0).sum())


def pumping_to_spare(weeks: Weeks, long_run: LongRun, tolerances: Tolerances) -> float:
    """In money a day: how much more the pumps could take and still be paid for by the water saved."""
    before = weeks.baseline.whole.balance
    lost = tolerances.losses(before, long_run.whole.balance)
    return float(tolerances.allowed(before).pumping[0] - lost.pumping[0])
