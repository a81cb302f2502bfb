"""Time a scan of 10,000 subjects by 100,000 variants against plink2 and a loop of statsmodels."""

from __future__ import annotations

import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from bed_reader import open_bed, to_bed
from scipy import stats

import casecontrol as cc
from tools.timing import best_times, peak_gigabytes

N_SUBJECTS, N_VARIANTS, N_DISTINCT, N_LOOPED = 10_000, 100_000, 2_000, 500


def write_set(stem: Path, names: list[str], missing: float) -> None:
    """Some distinct variants, repeated. Neither program gains from the repeats."""
    rng = np.random.default_rng(1)
    calls = rng.binomial(2, rng.uniform(0.01, 0.5, N_DISTINCT), (N_SUBJECTS, N_DISTINCT))
    calls[rng.random(calls.shape) < missing] = -127
    to_bed(bed := stem.with_suffix(".bed"), calls.astype(np.int8), {"fid": names, "iid": names})
    content = bed.read_bytes()
    bed.write_bytes(content[:3] + content[3:] * (N_VARIANTS // N_DISTINCT))
    lines = (f"1\trs{j}\t0\t{j + 1}\tA\tG\n" for j in range(N_VARIANTS))
    stem.with_suffix(".bim").write_text("".join(lines))


def scan(stem: Path, study: pd.DataFrame, method: str) -> object:
    return cc.secondary_scan(
        "y ~ x1 + x2",
        study,
        genotypes=stem,
        disease="d",
        prevalence=0.1,
        method=method,
        progress=False,
    )


def loop(stem: Path, study: pd.DataFrame) -> None:
    """Weighted least squares with a sandwich, on arrays, for the first few variants."""
    from statsmodels.regression.linear_model import WLS

    y, weights = study["y"].to_numpy(), np.where(study["d"], 0.1, 0.9)
    design = np.column_stack([np.ones((len(y), 2)), study[["x1", "x2"]]])
    for dosage in open_bed(stem.with_suffix(".bed")).read(np.s_[:, :N_LOOPED]).T:
        design[:, 0] = dosage
        _ = WLS(y, design, weights, missing="drop").fit(cov_type="HC0").pvalues


def measure() -> pd.DataFrame:
    study = cc.SecondaryDesign(
        covariates={"x1": stats.norm(), "x2": stats.norm()},
        coefficients=[0, 0.5, 0.5],
        log_odds_ratios=[0.3, 0.3, 0.5],
        prevalence=0.1,
        n_cases=N_SUBJECTS // 2,
        n_controls=N_SUBJECTS // 2,
    ).draw(seed=1)
    names, tables = [f"s{i}" for i in range(N_SUBJECTS)], {}
    study = pd.DataFrame({"FID": names, "IID": names}).join(study)
    with tempfile.TemporaryDirectory() as folder:
        stem, phenotypes = Path(folder, "study"), Path(folder, "study.tsv")
        study.to_csv(phenotypes, sep="\t", index=False)
        command = f"plink2 --bfile {stem} --pheno {phenotypes} --pheno-name y --covar {phenotypes}"
        command += f" --covar-name x1 x2 --glm hide-covar --threads 1 --out {stem}"
        for missing in (0, 0.01):
            write_set(stem, names, missing)
            scans = {
                method: partial(scan, stem, study, method) for method in ["weighted", "efficient"]
            }
            tasks: dict[str, Callable[[], object]] = {
                **scans,
                "statsmodels": partial(loop, stem, study),
            }
            if shutil.which("plink2"):
                tasks["plink2"] = partial(
                    subprocess.run, command.split(), check=True, capture_output=True
                )
            else:
                print("plink2 is not on the PATH, and is left out.", file=sys.stderr)
            seconds = pd.Series(best_times(tasks, rounds=1 if missing else 2))
            seconds["statsmodels"] *= N_VARIANTS / N_LOOPED
            table = pd.DataFrame({"seconds": seconds, "ratio": seconds / seconds["weighted"]})
            if not missing:
                table["peak_gb"] = pd.Series(
                    {name: peak_gigabytes(task) for name, task in scans.items()}
                )
            tables[f"{missing:.0%} of calls missing"] = table
    return pd.concat(tables, names=["design", "fit"])
