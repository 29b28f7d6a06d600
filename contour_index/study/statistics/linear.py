"""The linear model behind the analyses of variance and of covariance, fitted by least squares."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from contour_index.core.arrays import Floats

# A spread below this fraction of the largest value is treated as rounding error.
ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class LinearFit:
    """A fitted model.

    Attributes
    ----------
    coefficients, unscaled
        The estimates, and their covariance for a residual variance of 1.
    sd, freedom
        The residual SD, which is 0 if every value lies on the model, and its degrees of freedom.
    """

    coefficients: Floats
    unscaled: Floats
    sd: float
    freedom: int

    @classmethod
    def of(cls, columns: Floats, values: Floats) -> "LinearFit":
        """Fit `values` to independent `columns`, of shape (values, coefficients)."""
        inverse, freedom = np.linalg.pinv(columns), len(columns) - columns.shape[1]
        coefficients = inverse @ values
        sd = math.sqrt(np.sum((values - columns @ coefficients) ** 2) / freedom)
        return cls(
            coefficients, inverse @ inverse.T, sd * bool(sd > ROUNDING * np.abs(values).max()), freedom
        )

    def estimate(self, contrast: Floats) -> tuple[float, float]:
        """Return a weighted sum of the coefficients, and its standard error."""
        return float(contrast @ self.coefficients), self.sd * math.sqrt(contrast @ self.unscaled @ contrast)

    def test(self, contrasts: Floats) -> tuple[float, float]:
        """Return F and p for the hypothesis that each row of `contrasts` sums the coefficients to 0."""
        found = contrasts @ self.coefficients
        f_value = (
            found @ np.linalg.solve(contrasts @ self.unscaled @ contrasts.T, found) / len(found) / self.sd**2
        )
        return float(f_value), float(stats.f.sf(f_value, len(found), self.freedom))


def indicators(sizes: Sequence[int]) -> Floats:
    """Return a column for each group, which is 1 in its own rows and 0 in the others."""
    return np.repeat(np.eye(len(sizes)), sizes, axis=0)


def differences(count: int) -> Floats:
    """Return the contrasts that set each of `count` coefficients but the first against the first."""
    return np.eye(count)[1:] - np.eye(count)[0]
