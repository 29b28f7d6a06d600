"""The results of the paper's section 5.2, on the loop of the Tschirnhausen cubic.

Cuevas, Fraiman and Rodríguez-Casal (2007), Annals of Statistics 35(3). These values are only shown for
comparison, and are never used in an estimate.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Summary:
    """The mean, SD and median of a quantity over replications. A value that does not exist is None."""

    mean: float
    sd: float | None
    median: float | None = None


REPLICATIONS = 500
B_POINTS = 1500
SAMPLE_SIZES = (30_000, 10_000)

# Tables 2 and 3: for each ε, the mean, SD and median of L_n at each of the sample sizes.
_TABLES = {
    0.76: ((19.7301, 1.3940, 19.7548), (19.0026, 1.3908, 18.9736)),
    0.78: ((19.7416, 1.3935, 19.7920), (18.8594, 1.3586, 18.9221)),
    0.80: ((19.7621, 1.3793, 19.8274), (18.9512, 1.3260, 18.9791)),
    0.82: ((19.7644, 1.3448, 19.7576), (18.9370, 1.2627, 18.9300)),
    0.84: ((19.7918, 1.3470, 19.8930), (18.9507, 1.3075, 18.9842)),
    0.86: ((19.7918, 1.3200, 19.8249), (19.0806, 1.3398, 19.0359)),
    0.88: ((19.7859, 1.3072, 19.8081), (19.1083, 1.2467, 19.0852)),
    0.90: ((19.7901, 1.2952, 19.8863), (19.0492, 1.2956, 19.0381)),
    0.92: ((19.7949, 1.2917, 19.9150), (19.1409, 1.1936, 19.1774)),
    0.94: ((19.8109, 1.2636, 19.8522), (19.1408, 1.1599, 19.1303)),
    0.96: ((19.8208, 1.2331, 19.8804), (19.2057, 1.2460, 19.1735)),
    0.98: ((19.8290, 1.2159, 19.8209), (19.2134, 1.2157, 19.2150)),
    1.00: ((19.8230, 1.2031, 19.8804), (19.2384, 1.1777, 19.2548)),
    1.20: ((19.8237, 1.0666, 19.8627), (19.3679, 1.0394, 19.3679)),
}
EPS = tuple(_TABLES)
LENGTHS = {
    (n, eps): Summary(*row)
    for eps, rows in _TABLES.items()
    for n, row in zip(SAMPLE_SIZES, rows, strict=True)
}
AREAS = {30_000: Summary(24.9196, 0.4458, 24.9125), 10_000: Summary(24.9485, 0.7842, 24.9889)}

# Paragraph (g): the lengths from the exhaustive methods, by the number of pixels along a side of the frame.
PIXEL_SIDES = {300: 25.97, 600: 26.5, 1024: 28.1875}
BOUNDARY_PIXELS = {300: 19.36, 600: 19.32}

# Paragraph (h): the experiment with noise patches.
NOISE_PATCHES, NOISE_RADIUS = 4, 0.25
NOISE_N, NOISE_EPS = 5000, 0.94
NOISE_ALL_PIXELS, NOISE_POINTS = Summary(24.92, 1.63), Summary(21.07, 0.9992)
