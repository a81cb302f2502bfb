"""Simulated populations beyond the papers' designs: other links, and frequency matching."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import expit

import casecontrol as cc


def saturating(x: pd.DataFrame, beta: NDArray[np.float64]) -> NDArray[np.float64]:
    """A mean that rises with x towards beta[0], and is halfway there at beta[1]."""
    values = x["x"].to_numpy()
    mean: NDArray[np.float64] = beta[0] * values / (beta[1] + values)
    return mean


@dataclass(frozen=True)
class Population:
    """A trait of one `kind` (normal, binary, count, saturating), a covariate and three age bands.

    The disease is about ten times as common in the oldest band as in the youngest. A matched
    study takes its cases at random, and then twice as many controls from each band.
    """

    kind: str
    matched: bool = False
    n_cases: int = 500

    @property
    def formula(self) -> str:
        return "y ~ x + band" if self.matched else "y ~ x"

    @property
    def link(self) -> str | cc.MeanFunction:
        if self.kind == "saturating":
            return cc.MeanFunction(saturating, {"top": 2, "half": 1})
        return {"normal": "identity", "binary": "logit", "count": "log"}[self.kind]

    @property
    def truth(self) -> dict[str, float]:
        if self.kind == "saturating":
            return {"top": 4, "half": 0.3}
        return {"Intercept": -0.5, "x": 1} | ({"band[T.old]": 0.5} if self.matched else {})

    def people(self, size: int, rng: np.random.Generator) -> pd.DataFrame:
        band = rng.choice(3, size, p=[0.3, 0.2, 0.5])
        x = rng.random(size) + 0.3 * (band == 1) * self.matched
        index = -0.5 + x + 0.5 * (band == 1) * self.matched
        if self.kind == "binary":
            y, effect = 1.0 * (rng.random(size) < expit(index)), 1.2
        elif self.kind == "count":  # overdispersed
            y, effect = 1.0 * rng.poisson(np.exp(index) * rng.gamma(3, 1 / 3, size)), 0.35
        elif self.kind == "saturating":
            y, effect = 4 * x / (0.3 + x) + rng.normal(size=size), 0.3
        else:
            y, effect = index + rng.normal(size=size), 0.6
        log_odds = -4 + 1.5 * x + effect * y + np.array([0, 0.6, -1])[band] * self.matched
        labels = pd.Categorical.from_codes(band, pd.Index(["middle", "old", "young"]))
        return pd.DataFrame({"risk": expit(log_odds), "x": x, "y": y, "band": labels})

    @cached_property
    def prevalence(self) -> float | pd.Series:
        """The mean risk of two million people, by band if the study is matched."""
        people = self.people(2_000_000, np.random.default_rng(0))
        if self.matched:
            return people.groupby("band", observed=True)["risk"].mean()
        return float(people["risk"].mean())

    def draw(self, seed: int | np.random.Generator) -> pd.DataFrame:
        rng = np.random.default_rng(seed)
        people = self.people(30 * self.n_cases, rng)
        people["d"] = rng.random(len(people)) < people.pop("risk")
        cases, others = people[people["d"]][: self.n_cases], people[~people["d"]]
        controls = [others[: self.n_cases]]
        if self.matched:
            counts = cases["band"].value_counts()
            controls = [others[others["band"] == band][: 2 * n] for band, n in counts.items()]
        return pd.concat([cases, *controls], ignore_index=True)
