"""The package's shape, and the tools that keep it in step with the notebooks."""

import re
import shutil
import subprocess
import sys

import casecontrol as cc
from tools import check_site, notebooks, reference
from tools.notebooks import ROOT


def test_importing_loads_no_plotting_or_development_library():
    code = "import sys, casecontrol; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    unwanted = {"matplotlib", "seaborn", "statsmodels", "nbdev", "fastcore", "joblib", "pytest"}
    unwanted |= {"sklearn", "bed_reader", "dask", "distributed", "tqdm"}
    unwanted |= {"openpyxl", "python_calamine", "pyreadstat", "polars"}
    assert "casecontrol" in loaded.stdout.split() and not unwanted & set(loaded.stdout.split())


def test_imports_run_one_way():
    """A family imports only the core, and the core imports no family."""
    for path in (ROOT / "casecontrol").glob("*/*.py"):
        if path.parent.name != "simulation":
            imported = re.findall(r"^\s*from (?:\.\.|casecontrol\.)(\w+)", path.read_text(), re.M)
            assert set(imported) <= {"core", path.parent.name}, path


def test_a_hand_edit_an_orphan_and_a_stale_readme_are_found(tmp_path):
    for name in ("nbs", "casecontrol"):
        shutil.copytree(ROOT / name, tmp_path / name)
    shutil.copy(ROOT / "settings.ini", tmp_path)
    (tmp_path / "README.md").write_text("stale")
    (tmp_path / "casecontrol/orphan.py").write_text("")
    with (tmp_path / "casecontrol/datasets.py").open("a") as module:
        module.write("# edited\n")
    found = {problem.split()[0] for problem in notebooks.out_of_step(tmp_path)}
    assert found >= {"README.md", "casecontrol/orphan.py", "casecontrol/datasets.py"}


def test_editing_as_text_keeps_cells_and_their_ids(tmp_path):
    for path in notebooks.all_notebooks():
        copy = shutil.copy(path, tmp_path / path.name)
        notebooks.from_text(notebooks.to_text(copy), copy)
        assert notebooks.read(copy) == notebooks.read(path), path


def test_the_site_check_finds_broken_links_and_raw_maths(tmp_path):
    (tmp_path / "good.html").write_text('<h2 id="top">A</h2><code>$x$</code><a href="#top">up</a>')
    assert check_site.problems(tmp_path) == []
    (tmp_path / "bad.html").write_text(
        '<a href="gone.html">a</a><a href="good.html#end">b</a><p>so $x^2$ is</p>'
        r'<span class="math inline">\(y\)</span>'
    )
    found = " ".join(check_site.problems(tmp_path))
    assert all(each in found for each in ["gone.html", "#end", "$x^2$", "nothing renders"])


def test_the_reference_has_every_public_name(tmp_path):
    reference.write(tmp_path)
    headings = re.findall(r"^### (?:\w+\.)?(\w+)", (tmp_path / "reference.qmd").read_text(), re.M)
    assert set(headings) == {*cc.__all__, *cc.simulation.__all__, "nhanes"} - {
        "datasets",
        "simulation",
    }
