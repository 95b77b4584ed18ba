"""The search for pipe sizes. Each module builds on those listed before it.

choices           the sizes that each pipe may have
limits            what a design must keep to
design            a solved design, and the objective that ranks designs
problem           from sizes to a solved and assessed design
key_steps         the few time steps at which a design is linearised
linear_model      how cost and leakage respond to changes of size
limit_response    how the limits do
size_programme    the best sizes on that model
local_search      such programmes in succession, each checked by EPANET
perturbation      a random change of the flows around the loops
iterated_search   local searches from perturbed designs, until they stop gaining
product_range     the same under a cap on the number of diameters or materials
evolution         a genetic algorithm, in place of all from key_steps on
tradeoff          the entry: a search for each weighting of cost against leakage
"""
