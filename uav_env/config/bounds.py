"""The network's tick, and the largest values that settings take."""

TICKS_PER_S = 10  # the ONE's usual update interval of 0.1 s
MAX_USERS = 200_000
MAX_UAVS = 20_000
MAX_TABLES = 100  # of groups, of fleets, and of kinds of traffic
MAX_AREA_M = 2e7
MAX_DURATION_S = 1e8
MAX_BYTES = 10**15
