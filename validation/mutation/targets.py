"""The modules whose figures users act on, each with the files of tests/figures/ that must notice a fault in it."""

TARGETS = {
    "studies/common/results/step_tables.py": ["step_tables"],
    "studies/common/results/pressure_table.py": ["step_tables"],
}
