import pytest

from tools.notebooks import ROOT, all_notebooks, execute


@pytest.mark.parametrize("path", all_notebooks(), ids=lambda p: str(p.relative_to(ROOT / "nbs")))
def test_notebook_runs(path):
    """A notebook's assertions are its tests: `execute` raises if one fails, or if it warns."""
    execute(path)
