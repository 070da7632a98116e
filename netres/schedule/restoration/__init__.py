"""Who mends what, and when, after a disaster. `scheduler` puts the other modules together.

All damage is known at time 0. A job holds one crew of its pool, unbroken, and its component is up
from its end. The *rate* of a set of unfinished jobs is what a period costs with those components
down, beyond the intact cost. A schedule's *loss* is the integral of the rate over time.
"""
