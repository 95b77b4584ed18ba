"""The modules whose figures users act on, each with the files of tests/figures/ that must notice a fault in it."""

_VALVE_STUDIES = ["valve_figures", "optimize_prv_figures", "rule_curve_figures"]

TARGETS = {
    # Units
    "units.py": ["units"],
    # Limits
    "hydraulics/limits.py": ["limits"],
    "search/harm/losses.py": ["long_run", "site_pat_figures"],
    "search/harm/weeks.py": ["long_run"],
    "search/valves/problem.py": ["valve_problem", *_VALVE_STUDIES],
    "studies/common/results/violations.py": ["valve_figures", "size_pipes_figures"],
    "studies/common/valves/design.py": _VALVE_STUDIES,
    "studies/common/valves/safety.py": _VALVE_STUDIES,
    "studies/emergency_connect/search/harm.py": ["outage_harm"],
    "studies/common/results/outside_limits.py": ["emergency_connect_figures"],
    "studies/size_pipes/violations.py": ["size_pipes_figures"],
    # Economics
    "studies/common/economics/bursts.py": ["money"],
    "studies/common/economics/doubt.py": ["money"],
    "studies/common/economics/prices.py": ["money", "site_pat_figures"],
    "studies/common/economics/saving.py": [*_VALVE_STUDIES, "site_pat_figures"],
    "studies/common/valves/duty.py": _VALVE_STUDIES,
    "studies/site_pat/appraisal.py": ["site_pat_figures"],
    # Figures and result tables
    "hydraulics/metrics.py": ["metrics"],
    "studies/common/results/pressure_table.py": ["step_tables"],
    "studies/common/results/step_tables.py": ["step_tables"],
    "studies/common/valves/tables.py": _VALVE_STUDIES,
    "studies/emergency_connect/service_table.py": ["emergency_connect_figures"],
    "studies/emergency_connect/tables.py": ["emergency_connect_figures"],
    "search/leaks/estimates.py": ["locate_leaks_figures"],
    "studies/locate_leaks/search/next_sensor.py": ["locate_leaks_figures"],
    "studies/locate_leaks/tables.py": ["locate_leaks_figures"],
    "studies/optimize_prv/tables.py": ["optimize_prv_figures"],
    "studies/rule_curve/comparison.py": ["rule_curve_figures"],
    "studies/rule_curve/tables.py": ["rule_curve_figures"],
    "studies/site_pat/design_tables.py": ["site_pat_figures"],
    "studies/site_pat/station_tables.py": ["site_pat_figures"],
    "studies/size_pipes/tables.py": ["size_pipes_figures"],
}
