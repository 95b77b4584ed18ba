"""The search for pipe sizes. Each module builds on those listed before it.

choices           the sizes that each pipe may have
long_run          the weeks that some sizes go through
limits            what a design must keep to
harm              the verdict on those weeks, as a number
design            a solved design, and the objective that ranks designs
problem           from sizes to a solved and assessed design
key_steps         the few time steps at which a design is linearised
linear_model      how cost and leakage respond to changes of size
loss_response     how tanks, exports, demand and pumping do
limit_response    how all the limits do
size_programme    the best sizes on that model
local_search      such programmes in succession, each checked by EPANET
perturbation      a random change of the flows around the loops
iterated_search   local searches from perturbed designs, until they stop gaining
product_range     the same under a cap on the number of diameters or materials
evolution         a genetic algorithm, in place of all from key_steps on
stand_in          a few instants in place of the weeks, and what each long run teaches them
lasting_search    any of these searches on those instants, until the weeks find its design harmless
tradeoff          the entry: a search for each weighting of cost against leakage
"""
