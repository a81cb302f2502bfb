"""Time fits against statsmodels' logistic regression on the same rows, and measure memory.

Prints the ratios, and stores them in nbs/guide/benchmark.csv for the performance page.
"""

from __future__ import annotations

import multiprocessing
import os
import platform
import resource
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from scipy import stats

import casecontrol as cc

OUTPUT = Path(__file__).resolve().parent.parent / "nbs/guide/benchmark.csv"
SIZES = [1_000, 10_000, 100_000, 1_000_000]
FITS: dict[str, dict[str, Any]] = {
    "efficient": {},
    "efficient, unknown prevalence": {"prevalence": None},
    "efficient, kernel": {"smoother": "kernel"},
    "efficient, index": {"smoother": "index"},
    "adaptive": {"method": "adaptive"},
    "homoscedastic": {"method": "homoscedastic"},
    "likelihood": {"method": "likelihood"},
    "weighted": {"method": "weighted"},
    "median, efficient": {"tau": 0.5},
}


def design_of(n_rows: int, n_covariates: int) -> cc.SecondaryDesign:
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


def fit(name: str, design: cc.SecondaryDesign, data: pd.DataFrame) -> object:
    options: dict[str, Any] = {"disease": "d", "prevalence": design.prevalence} | FITS[name]
    function = cc.secondary_quantile if "tau" in options else cc.secondary_regression
    with warnings.catch_warnings(action="ignore"):
        return function(design.formula, data, **options).bse


def yardstick(design: cc.SecondaryDesign, data: pd.DataFrame) -> object:
    import statsmodels.formula.api as smf
    from statsmodels.genmod.families import Binomial

    return smf.glm("d ~ " + design.formula.replace("~", "+"), data, family=Binomial()).fit().bse


def best_times(tasks: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """The least time of each task. They take turns, so that a busy moment favours none."""
    best = dict.fromkeys(tasks, float("inf"))
    for _ in range(rounds):
        for name, task in tasks.items():
            start = time.perf_counter()
            task()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def peak_gigabytes(name: str, design: cc.SecondaryDesign, data: pd.DataFrame) -> float:
    """The most memory that this process has held, with the interpreter and the data."""
    fit(name, design, data)
    if (status := Path("/proc/self/status")).exists():  # getrusage would count the parent's peak
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def measure(n_rows: int, n_covariates: int) -> pd.DataFrame:
    design = design_of(n_rows, n_covariates)
    data = design.draw(seed=1)
    names = [name for name in FITS if n_covariates == 1 or "kernel" not in name]
    tasks: dict[str, Callable[[], object]] = {
        name: partial(fit, name, design, data) for name in names
    }
    tasks["yardstick"] = partial(yardstick, design, data)
    seconds = pd.Series(best_times(tasks, rounds=max(2, min(20, 500_000 // n_rows))))
    table = pd.DataFrame({"seconds": seconds, "ratio": seconds / seconds["yardstick"]})
    if n_rows == SIZES[-1] and n_covariates > 1:
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as fresh:
            peaks = {
                name: fresh.submit(peak_gigabytes, name, design, data).result() for name in names
            }
        table["peak_gb"] = pd.Series(peaks)
    return table


def main() -> None:
    tables = {}
    for n_covariates in (1, 10):
        for n_rows in SIZES:
            print(f"{n_rows:,} rows, {n_covariates} covariates", file=sys.stderr)
            tables[n_covariates, n_rows] = measure(n_rows, n_covariates)
    table = pd.concat(tables, names=["covariates", "rows", "fit"])
    table["growth"] = table["seconds"] / table.groupby(["covariates", "fit"])["seconds"].shift()
    for title, column in [
        ("Time, as a multiple of statsmodels' logistic regression", "ratio"),
        ("Time, as a multiple of that for a tenth of the rows", "growth"),
        ("Peak memory of the process, in GB", "peak_gb"),
    ]:
        print(f"\n{title}\n{table[column].dropna().unstack('rows').round(2).to_string()}")
    machine = f"{platform.machine()} {platform.system()}, {os.cpu_count()} cores"
    table.assign(machine=f"{machine}, Python {platform.python_version()}").to_csv(
        OUTPUT, float_format="%.4g"
    )


if __name__ == "__main__":
    main()
