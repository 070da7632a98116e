"""Probability laws of a life or of a repair time."""

import math
from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from netres.common.settings import NonNegative, Positive, Settings

KEYS = {
    "exponential": {"rate"},
    "erlang": {"shape", "rate"},
    "weibull": {"shape", "scale"},
    "uniform": {"low", "high"},
    "constant": {"value"},
}
NEGLIGIBLE = 1e-13


class Law(Settings):
    """The law of a duration."""

    law: Literal["exponential", "erlang", "weibull", "uniform", "constant"]
    """Its family."""
    rate: Positive | None = None
    """Exponential: one over the mean. Erlang: the rate of each stage."""
    shape: Positive | None = None
    """Erlang: the number of stages (any positive number gives a gamma law). Weibull: the shape."""
    scale: Positive | None = None
    """Weibull: the age that a share 1/e survives."""
    low: NonNegative | None = None
    """Uniform: the least value."""
    high: Positive | None = None
    """Uniform: the greatest value."""
    value: Positive | None = None
    """Constant: the value."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if set(self._given) != KEYS[self.law]:
            raise ValueError(f"the {self.law} law takes {' and '.join(sorted(KEYS[self.law]))}")
        if self.law == "uniform" and self._given["low"] >= self._given["high"]:
            raise ValueError("low should be below high")
        if not 0.1 <= (self.shape or 1) <= 1000:
            raise ValueError("shape should be between 0.1 and 1000")
        return self

    @property
    def _given(self) -> dict[str, float]:
        return self.model_dump(exclude={"law"}, exclude_none=True)

    def tail(self, age: np.ndarray | float, power: int = 0) -> np.ndarray:
        """E[X^power; X > age], which for power 0 is the chance of surviving that age."""
        from scipy.special import gamma, gammaincc, poch

        given, shape, age = self._given, self.shape or 1, np.asarray(age, float)
        if self.law == "constant":
            return given["value"] ** power * (age < given["value"])
        if self.law == "uniform":
            low, high = given["low"], given["high"]
            area = high ** (power + 1) - age.clip(low, high) ** (power + 1)
            return area / (power + 1) / (high - low)
        if self.law == "weibull":
            with np.errstate(over="ignore"):
                order, hazard = 1 + power / shape, (age / given["scale"]) ** shape
            if power == 0:
                return np.exp(-hazard)
            return given["scale"] ** power * gamma(order) * gammaincc(order, hazard)
        moment = poch(shape, power) / given["rate"] ** power
        return moment * gammaincc(shape + power, given["rate"] * age)

    def excess(self, age: np.ndarray, power: int) -> np.ndarray:
        """E[max(X - age, 0)^power] / power!, the survival function integrated `power` times."""
        terms = (
            math.comb(power, k) * self.tail(age, k) * (-age) ** (power - k)
            for k in range(power + 1)
        )
        return np.sum(list(terms), axis=0) / math.factorial(power)

    @property
    def mean(self) -> float:
        return float(self.tail(0, 1))

    def outlived(self, chance: float = NEGLIGIBLE) -> float:
        """The age that is survived with this chance."""
        from scipy.special import gammainccinv

        given, shape = self._given, self.shape or 1
        if self.law == "weibull":
            return given["scale"] * (-math.log(chance)) ** (1 / shape)
        if self.law == "uniform":
            return given["high"] - chance * (given["high"] - given["low"])
        return self.value or float(gammainccinv(shape, chance)) / given["rate"]
