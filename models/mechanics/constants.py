"""The paper's constants, and the canonical units in which the Moon's radius and GM are 1."""

import math

GM_MOON_KM3_S2 = 4902.8
GM_EARTH_KM3_S2 = 3.986e5
GM_SUN_KM3_S2 = 1.3271e11
MOON_RADIUS_KM = 1737.4
HIGHEST_GROUND_KM = 10.8
"""Over the mean sphere, on the far side."""
OBLIQUITY_DEG = 23.4
DAY_S = 86400.0
YEAR_S = 365.25 * DAY_S
STANDARD_GRAVITY_M_S2 = 9.80665
"""Turns a specific impulse into an exhaust velocity."""
SYNODIC_MONTH_DAYS = 29.530589
NEW_MOON_ET = 440_438.0
"""A mean new Moon: Julian day 2451550.09766 (Meeus, Astronomical Algorithms), to a minute."""
GATEWAY_PERILUNE_ET, GATEWAY_PERIOD_S = 631_206_576.0, 6.5623531 * DAY_S
"""The phase and mean period of NASA's reference orbit."""

DU_KM = MOON_RADIUS_KM
TU_S = math.sqrt(DU_KM**3 / GM_MOON_KM3_S2)
SPEED_UNIT_KM_S = DU_KM / TU_S
ACCELERATION_UNIT_KM_S2 = DU_KM / TU_S**2
ACCELERATION_UNIT_M_S2 = 1e3 * ACCELERATION_UNIT_KM_S2

GM_EARTH = GM_EARTH_KM3_S2 / GM_MOON_KM3_S2
GM_SUN = GM_SUN_KM3_S2 / GM_MOON_KM3_S2
