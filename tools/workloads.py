"""What the benchmark times: for each family, some designs, the fits, and the yardstick."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import casecontrol as cc
from casecontrol import simulation

SIZES = (1_000, 10_000, 100_000, 1_000_000)


@dataclass(frozen=True)
class Workload:
    """`yardstick` is the formula of a logistic regression on the same rows."""

    design: str
    draw: Callable[[int], pd.DataFrame]
    yardstick: str
    fit: Callable[..., Any]
    settings: Mapping[str, Mapping[str, Any]]
    sizes: Sequence[int] = SIZES
    memory: bool = False  # whether to measure it, at the largest size


def _secondary_design(n_covariates: int, n_rows: int) -> cc.SecondaryDesign:
    """Normal covariates, so that a large study narrows the prevalence and takes the slow path."""
    effect = n_covariates**-0.5
    return cc.SecondaryDesign(
        covariates={f"x{j}": stats.norm() for j in range(n_covariates)},
        coefficients=[0] + [effect] * n_covariates,
        log_odds_ratios=[0.5 * effect] * n_covariates + [0.5],
        prevalence=0.1,
        n_cases=n_rows // 2,
        n_controls=n_rows // 2,
    )


def _draw(design: Callable[..., Any], n_rows: int) -> pd.DataFrame:
    data: pd.DataFrame = design(n_rows).draw(seed=1)
    return data


def _secondary_fit(formula: str, data: pd.DataFrame, **options: Any) -> object:
    function = cc.secondary_quantile if "tau" in options else cc.secondary_regression
    return function(formula, data, **{"disease": "d", "prevalence": 0.1, **options})


def secondary() -> Iterator[Workload]:
    settings: dict[str, dict[str, Any]] = {
        "efficient": {},
        "efficient, unknown prevalence": {"prevalence": None},
        "efficient, kernel": {"smoother": "kernel"},
        "efficient, index": {"smoother": "index"},
        **{m: {"method": m} for m in ["adaptive", "homoscedastic", "likelihood", "weighted"]},
        "median, efficient": {"tau": 0.5},
    }
    for count, label in [(1, "1 covariate"), (10, "10 covariates")]:
        terms = " + ".join(f"x{j}" for j in range(count))
        chosen = {
            name: each for name, each in settings.items() if count == 1 or "kernel" not in name
        }
        draw, fit = (
            partial(_draw, partial(_secondary_design, count)),
            partial(_secondary_fit, f"y ~ {terms}"),
        )
        yield Workload(label, draw, f"d ~ y + {terms}", fit, chosen, memory=count > 1)


def _with_noise(data: pd.DataFrame) -> pd.DataFrame:
    noise = np.random.default_rng(0).normal(size=(9, len(data)))
    return data.assign(**{f"z{j}": column for j, column in enumerate(noise)})


def _noise_terms(count: int) -> str:
    return "".join(f" + z{j}" for j in range(count))


def _interaction_data(gene: str, n_rows: int) -> pd.DataFrame:
    return _with_noise(simulation.liang_interaction(gene, n_each=n_rows // 2).draw(seed=1))


def interaction() -> Iterator[Workload]:
    settings: dict[str, dict[str, Any]] = {
        "known prevalence": {"prevalence": 0.045},
        "rare": {"prevalence": "rare"},
        "unknown prevalence": {},
    }
    for gene in ["binary", "normal"]:
        for extra, label in [(0, "1 exposure"), (9, "10 exposures")]:
            formula = "d ~ g * x" + _noise_terms(extra)
            draw, fit = (
                partial(_interaction_data, gene),
                partial(cc.gene_environment, formula, gene="g"),
            )
            yield Workload(
                f"{gene} gene, {label}",
                draw,
                formula,
                fit,
                settings,
                memory=extra > 0 and gene == "normal",
            )


def _shift_data(n_rows: int) -> pd.DataFrame:
    source, target = simulation.lee_ma_zhao(n_rows).draw(seed=1)
    return _with_noise(pd.concat([source.assign(d=0), target.assign(d=1)], ignore_index=True))


def _shift_fit(formula: str, data: pd.DataFrame, **options: Any) -> object:
    return cc.label_shift(formula, data[: len(data) // 2], data[len(data) // 2 :], **options)


def shift() -> Iterator[Workload]:
    from sklearn.linear_model import Ridge

    settings: dict[str, dict[str, Any]] = {
        "sieve": {},
        "sieve, median": {"estimand": "quantile"},
        "doubly": {"method": "doubly"},
        "singly, ridge regression": {"method": "singly", "outcome_model": Ridge()},
    }
    for extra in (0, 7):
        terms = "x1 + x2 + x3" + _noise_terms(extra)
        fit = partial(_shift_fit, f"y ~ {terms}")
        yield Workload(
            f"{3 + extra} covariates", _shift_data, f"d ~ {terms}", fit, settings, memory=extra > 0
        )


def _resized(design: Any, n_rows: int) -> Any:
    return replace(design, n=n_rows)


def _by_keyword(function: Callable[..., Any], data: pd.DataFrame, **options: Any) -> object:
    return function(data=data, **options)


def mixture() -> Iterator[Workload]:
    for number, grouped in [(1, False), (2, False), (3, False), (3, True)]:
        design = simulation.wang_mixture(number, grouped=grouped)
        yield Workload(
            f"design {number}" + ", tied" * grouped,
            partial(_draw, partial(_resized, design)),
            "event ~ " + " + ".join([*design.shared, *design.specific]),
            partial(_by_keyword, cc.mixture_survival, **design.model),
            {"joint": {}},
            (500, *SIZES),
            memory=number == 2,
        )


def measurement() -> Iterator[Workload]:
    designs: list[tuple[str, Any, Callable[..., Any], str]] = [
        ("instrumented index", simulation.wang_instrumented(beta=1.5), cc.instrumented_index, "w"),
        ("spline", simulation.wang_spline("sine"), cc.error_prone_spline, "w"),
        (
            "spline, replicates",
            simulation.wang_spline("sine", replicates=2),
            cc.error_prone_spline,
            "w1",
        ),
    ]
    for label, design, function, measured in designs:
        draw, fit = (
            partial(_draw, partial(_resized, design)),
            partial(_by_keyword, function, **design.model),
        )
        formula = f"y ~ {measured} + z1 + z2 + z3 + z4"
        yield Workload(label, draw, formula, fit, {"default": {}}, (2_000, 20_000, 200_000), True)


FAMILIES = {each.__name__: each for each in [secondary, interaction, shift, mixture, measurement]}
