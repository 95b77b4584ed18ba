"""The economics of every study.

`saving`     what a design changes: leakage, pumping, and through `bursts` the number of bursts
`prices`     what that is worth: the account of a year, the payback and the present value
`doubt`      the same if leakage has another exponent
`valuation`  all of it for the design that was written, with the prices that are only placeholders
`wording`    in sentences
"""
