"""Run a notebook's cells for the tests, without a kernel and without storing its outputs.

Starting a kernel and importing the libraries takes longer than most notebooks do. So each one runs
in a fresh fork of a process that has imported them once.
"""

from __future__ import annotations

import io
import multiprocessing
import os
import traceback
from concurrent.futures import ProcessPoolExecutor
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from tools.notebooks import read

LIBRARIES = ["casecontrol", "seaborn", "statsmodels.formula.api", "statsmodels.api", "pytest"]


def _run(path: Path) -> str:
    import matplotlib.pyplot as plt
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    os.chdir(path.parent)
    plt.switch_backend("Agg")
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.run_cell("__import__('sys').path.insert(0, '')")
    for source in (cell.source for cell in read(path).cells if cell.cell_type == "code"):
        with redirect_stdout(io.StringIO()) as output, redirect_stderr(io.StringIO()) as errors:
            result = shell.run_cell(source)
            for number in plt.get_fignums():
                plt.figure(number).canvas.draw()
            plt.close("all")
        if error := result.error_before_exec or result.error_in_exec:
            return "\n".join([source, *traceback.format_exception(error)])
        # IPython prints the error of a display method, and carries on.
        if errors.getvalue() or "Traceback (most recent call last)" in output.getvalue():
            return "\n".join([source, errors.getvalue(), output.getvalue()])
    return ""


def _run_and_tidy(path: Path) -> str:
    from joblib.externals.loky import get_reusable_executor

    try:
        return _run(path)
    finally:  # joblib's idle workers would keep this process alive
        if multiprocessing.active_children():
            get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def first_failure(path: Path) -> str:
    """The first cell that raises or warns, with its message; or nothing if none does."""
    forks = "forkserver" in multiprocessing.get_all_start_methods()
    context = multiprocessing.get_context("forkserver" if forks else "spawn")
    if forks:
        context.set_forkserver_preload([__name__, *LIBRARIES])
    with ProcessPoolExecutor(1, context) as fresh:
        return fresh.submit(_run_and_tidy, path).result()
