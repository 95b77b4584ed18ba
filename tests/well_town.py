"""One junction between a gravity main and a well. `curve` is the pump's duty point."""

# A leaky town on a gravity main and a well. With a station on the main, the well's pump lifts more water less high.
WELL = """
[JUNCTIONS]
TOWN 0 60
[RESERVOIRS]
R 80
WELL 0
[PIPES]
MAIN R TOWN 1000 300 130
[PUMPS]
PUMP WELL TOWN HEAD C
[CURVES]
C {curve}
[EMITTERS]
TOWN 0.5
[TIMES]
Duration 1:00
[OPTIONS]
Units LPS
"""
