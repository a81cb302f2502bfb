"""Time fits against statsmodels' logistic regression on the same rows, and measure memory.

Prints the ratios, and stores them in nbs/guide/benchmarks/ for the performance page.
"""

from __future__ import annotations

import argparse
import os
import platform
import sys
import warnings
from functools import partial
from pathlib import Path

import pandas as pd

from tools import benchmark_scan
from tools.timing import best_times, peak_gigabytes
from tools.workloads import FAMILIES, Workload

FOLDER = Path(__file__).resolve().parent.parent / "nbs/guide/benchmarks"


def fit(workload: Workload, name: str, data: pd.DataFrame) -> object:
    with warnings.catch_warnings(action="ignore"):
        return workload.fit(data, **workload.settings[name]).bse


def yardstick(formula: str, data: pd.DataFrame) -> object:
    import statsmodels.formula.api as smf
    from statsmodels.genmod.families import Binomial

    return smf.glm(formula, data, family=Binomial()).fit().bse


def measure(workload: Workload, n_rows: int) -> pd.DataFrame:
    print(f"{workload.design}, {n_rows:,} rows", file=sys.stderr)
    data = workload.draw(n_rows)
    fits = {name: partial(fit, workload, name, data) for name in workload.settings}
    tasks = fits | {"yardstick": partial(yardstick, workload.yardstick, data)}
    seconds = pd.Series(best_times(tasks, rounds=max(2, min(20, 300_000 // n_rows))))
    table = pd.DataFrame({"seconds": seconds, "ratio": seconds / seconds["yardstick"]})
    if workload.memory and n_rows == workload.sizes[-1]:
        table["peak_gb"] = pd.Series({name: peak_gigabytes(task) for name, task in fits.items()})
    return table


def family(name: str) -> pd.DataFrame:
    tables = {(w.design, n): measure(w, n) for w in FAMILIES[name]() for n in w.sizes}
    table = pd.concat(tables, names=["design", "rows", "fit"])
    seconds = table["seconds"].to_dict()
    tenths = [seconds.get((design, rows // 10, fit)) for design, rows, fit in table.index]
    table["growth"] = table["seconds"] / pd.Series(tenths, table.index, dtype=float)
    return table


def main() -> None:
    known = [*FAMILIES, "scan"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("families", nargs="*", help=f"any of {', '.join(known)}; by default all")
    names = parser.parse_args().families or known
    if unknown := set(names) - set(known):
        parser.error(f"no family is named {', '.join(unknown)}")
    machine = f"{platform.machine()} {platform.system()}, {os.cpu_count()} cores"
    for name in names:
        table = benchmark_scan.measure() if name == "scan" else family(name)
        print(f"\n{name}\n{table.round(2).to_string()}", flush=True)
        table["machine"] = f"{machine}, Python {platform.python_version()}"
        table.to_csv(FOLDER / f"{name}.csv", float_format="%.4g")


if __name__ == "__main__":
    main()
