"""The size of a scan's tests, over a million variants in each design."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import optimize, special, stats

import casecontrol as cc
from casecontrol.core.arrays import Floats
from tools.studies.cell import Cell, measured

PREVALENCE, N_EACH, N_VARIANTS = 0.03, 1000, 10_000
Study = tuple[pd.DataFrame, NDArray[np.int8]]


@dataclass(frozen=True)
class NoTraitEffect:
    """A population in which each variant is independent of the trait and the covariate.

    A study's phenotypes are drawn once. Each variant is then drawn given them, so that taken
    alone it follows the stated logistic model of the disease.
    """

    frequency: float
    odds_ratio: float = 1
    trait: str = "normal"
    interaction: float = 0  # of the variant with the trait, on the log odds of disease

    def people(self, size: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        x, noise = rng.normal(size=(2, size))
        if self.trait == "binary":
            return x, 2.5 * (rng.logistic(size=size) < 0.5 * x - 2)
        if self.trait == "skewed":
            return x, 0.3 * x + np.exp(0.7 * noise + 0.2 * x) - 1.3
        return x, 0.3 * x + noise

    def risks(self, intercept: float, x: Floats, y: Floats) -> Floats:
        """The risk with 0, 1 and 2 copies."""
        per_copy = np.log(self.odds_ratio) + self.interaction * y
        log_odds = intercept + 0.3 * x + 0.6 * y + np.outer(range(3), per_copy)
        return np.asarray(special.expit(log_odds))

    @property
    def shares(self) -> Floats:
        return np.asarray(stats.binom.pmf([0, 1, 2], 2, self.frequency))

    @cached_property
    def intercept(self) -> float:
        x, y = self.people(2_000_000, np.random.default_rng(0))
        return float(
            optimize.brentq(
                lambda a: np.mean(self.shares @ self.risks(a, x, y)) - PREVALENCE, -9, 0
            )
        )

    def draw(self, rng: np.random.Generator) -> Study:
        x, y = self.people(50_000, rng)
        cohort = pd.DataFrame({"x": x, "y": y})
        cohort["d"] = rng.random(len(x)) < self.shares @ self.risks(self.intercept, x, y)
        study = cc.draw_case_control(
            cohort, disease="d", n_cases=N_EACH, n_controls=N_EACH, seed=rng
        )
        risks = self.risks(self.intercept, x[study.index], y[study.index])
        chances = self.shares[:, None] * np.where(study["d"], risks, 1 - risks)
        cuts = (chances.cumsum(axis=0) / chances.sum(axis=0)).astype(np.float32)
        uniforms = rng.random((N_VARIANTS, len(study)), dtype=np.float32)
        return study, ((uniforms > cuts[0]).view(np.int8) + (uniforms > cuts[1])).T


def _size(study: Study, method: str) -> SimpleNamespace:
    scan = cc.secondary_scan(
        "y ~ x", study[0], genotypes=study[1], disease="d", prevalence=PREVALENCE, method=method
    )
    pvalues = scan["p_value"].dropna()
    wald = 2 * special.ndtr(-(scan["estimate"] / scan["std_error"]).dropna().abs())
    return measured(
        at_5_percent=(pvalues < 0.05).mean(),
        at_1e_4=(pvalues < 1e-4).mean(),
        wald_at_1e_4=(wald < 1e-4).mean(),
        inflation=cc.inflation_factor(scan),
        std_error=scan["std_error"].median(),
        tested=len(pvalues) / len(scan),
    )


def size() -> Iterator[Cell]:
    designs = {
        "null": NoTraitEffect(0.3),
        "null, rare, skewed trait": NoTraitEffect(0.01, trait="skewed"),
        "null, rare, binary trait": NoTraitEffect(0.02, trait="binary"),
        "disease only": NoTraitEffect(0.3, 1.5),
        "disease only, rare, skewed trait": NoTraitEffect(0.02, 2.5, "skewed"),
        "disease only, by trait": NoTraitEffect(0.3, 1.5, interaction=-0.15),
    }
    names = ["at_5_percent", "at_1e_4", "wald_at_1e_4", "inflation", "std_error", "tested"]
    settings = {method: {"method": method} for method in ["naive", "weighted", "efficient"]}
    for name, design in designs.items():
        _ = design.intercept  # found once, so that the workers receive it
        figures = dict.fromkeys(names, 0.0)
        yield Cell({"design": name}, design.draw, _size, settings, figures, replicates=100)


STUDIES: dict[str, Callable[[], Iterator[Cell]]] = {"scan": size}
