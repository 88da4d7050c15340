"""Physical constants, each defined once."""

GRAVITY = 9.80665  # m/s2
ATMOSPHERE = 10.1325  # dbar
#: Of the three-dimensional spectrum; it gives 0.49 along the flow and 0.65 across it.
KOLMOGOROV = 1.5
#: Of the second-order structure function (Thiébaut et al. 2020, eq. 5).
STRUCTURE_CONSTANT = 2.0
VON_KARMAN = 0.41
#: The vertical share of turbulent energy in open channels (Perez et al. 2020, eq. 4).
VERTICAL_SHARE = 0.1684
#: Garcia Novo and Kyozuka (2018): a point meter at 32 Hz, over 3 minutes.
PEAK_FACTOR = 3.23
PEAK_FACTOR_DURATION = 180.0  # s
#: Half the width of a 90 % interval, in standard deviations.
Z90 = 1.645
