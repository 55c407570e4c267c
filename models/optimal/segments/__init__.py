"""A transfer as a *chain* of segments, each an extremal, improved until they join into one.

Each segment starts at a *patch point*, which is a state and a costate, and runs through a *span* of
eccentric anomaly. `ddp` lowers the chain's cost, and `multiple_shooting` then closes the last gaps.
Unlike Newton's method alone, this goes downhill from a poor start and does not mind how sensitive
the whole transfer is. It serves least propellant, and least time where a single shot fails.
"""
