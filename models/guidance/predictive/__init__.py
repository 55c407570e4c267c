"""Model predictive guidance, which uses the Earth's tide where the engine cannot fight it.

`delta_v` estimates the Δv from an orbit to the target, and `feedback` thrusts so as to lower it.
A plan biases that feedback with offsets that vary in time. `forecast` simulates candidate plans
side by side, `search` chooses among them, and `steering` follows the plan and decides when to
search again. None of it is the paper's.
"""
