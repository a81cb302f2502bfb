"""What a long simulation is made of."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

Settings = Mapping[str, Mapping[str, Any]]  # keyword arguments, by the name of a row


@dataclass(frozen=True)
class Cell:
    """One design of a study. Efficiency is relative to the first estimator."""

    labels: Mapping[str, object]
    draw: Callable[[np.random.Generator], Any]
    fit: Callable[..., Any]
    settings: Settings
    truth: Mapping[str, float]
    bound: pd.DataFrame = field(default_factory=pd.DataFrame)
    replicates: int = 1000


def measured(**figures: float) -> SimpleNamespace:
    """Figures of a replicate in the form of a fit, so that a study reports their mean and sd."""
    return SimpleNamespace(params=figures, bse=dict.fromkeys(figures, 1.0))
