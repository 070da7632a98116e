"""Outages of a water network, priced by pressure-driven EPANET runs over time.

`toolkit` is the only module that knows the library, and `input_text` writes what it reads.
`simulation` steps through time with links shut. `baseline` is the intact run, against which `fixed`
measures an outage of a stated length, and `settling` one that goes on. `losses` keeps the results,
and spares the runs that `screening` shows to be needless. `topology` finds valve segments, links in
series and cut-off nodes. `pricer` offers all this as an `OutagePricer`, on several `cores`.
"""
