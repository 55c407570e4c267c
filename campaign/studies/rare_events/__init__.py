"""What `risk` is made of: importance sampling, steered by a search for each failure mode.

`mixture`, `subset_simulation` and `importance_sampling` know nothing of flights. They work on
*points*, whose coordinates are independent standard normals, and on *margins* (limit-state
functions), one for each failure *mode*, which are negative where it fails. A *plain* draw is one
from the standard normal itself.
"""
