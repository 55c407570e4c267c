"""Meeting another spacecraft, the *companion*, whose path is known: the Gateway, as a rule.

From a low orbit the `predictive` law spirals out until few revolutions are left. From there the
flight follows a *plan*: a path, and the thrust along it, that ends beside the companion.

- `motion` has the variables of a plan, and `steps` flies its steps and finds their slopes.
- `correction` finds the change that best closes a plan's gaps, and `solve` repeats that.
- `guess` makes first plans, and `search` tries them for one arrival after another.
- `staging` says where the spiral goes.
- `pilot` revises the plan as the flight goes on, and `legs` flies what it commands.

Canonical units. Times are since departure.
"""
