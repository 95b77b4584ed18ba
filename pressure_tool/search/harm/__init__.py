"""What no design may do to the system that it is put into, in forms that a search can follow.

losses          what a design takes from tanks, exports, consumers and the pumping bill, and how much it may
loss_slopes     how those losses respond to a change of heads and flows
sampling        a few instants that stand for a long run
settling        where a tank that is still sinking is heading
weeks           the long run without any design, and the verdict on one with a design
second_opinion  that verdict as plain EPANET gives it, where a model has several solutions
allowances      how much a search on those instants may take, learnt from the verdicts
"""
