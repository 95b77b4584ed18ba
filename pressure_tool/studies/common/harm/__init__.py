"""The one check that every lasting design must pass. `search/harm` holds the limits that it applies.

check       the baseline, its long run and the user's tolerances; the assessment of a design against them
violations  a verdict as the violations of summary.json
figures     two long runs as `long_run` of summary.json
warnings    what a reader should know of a design that passes
"""
