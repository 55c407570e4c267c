"""Transfers of a point mass in least time or on least propellant, by the indirect method.

An *extremal* is a path that obeys the state and costate equations under the optimal thrust. A
*shot* integrates them from a guess at the first costate, and is *lost* if it escapes or falls to
the Moon's centre. The *burn* is the integral of the thrust over the initial mass: the propellant,
as a speed. Units are canonical.
"""
