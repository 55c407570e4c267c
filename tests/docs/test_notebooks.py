from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = Path(__file__).parents[2] / "notebooks"

# A last cell for each, which checks what its text claims.
CLAIMS = {
    "paper.ipynb": """
days = comparison["Perilune"]
# The paper prints its departure state to few digits.
assert abs(days["The paper's extremal (d)"] - 36.2364) < 0.01
assert days["Fastest transfer found (d)"] < days["The paper's extremal (d)"]
# The paper leaves out the inertias, which move an arrival by tenths of a day.
assert abs(days["Nominal time of flight (d)"] - 38.836) < 0.6
# Three standard errors of the difference between two means of 100 cases.
assert abs(days["Campaign time of flight, mean (d)"] - 42.098) < 0.72
""",
    "sign-off.ipynb": """
assert verdicts(folder / "first.zarr").verdict.item() == "not met"
assert verdicts(folder / "mended.zarr").verdict.item() == "met"
assert 0 < risk["lower"] < risk["upper"] < 0.02
""",
    "sizing.ipynb": """
assert sized["binding"] == ["delivery"]
assert abs(rows.loc["total", "days"] - budget["total"]["days"]) < 1e-9
assert budget["total"]["days"] < DEADLINE_DAYS
assert 0 < sum(len(each["dates"]) for each in windows) < 16
""",
    "wheel-sizing.ipynb": """
assert points["arrived"].iloc[0] < points["cases"].iloc[0]
assert points.index[0] < smallest < points.index[-1]
""",
}


@pytest.mark.parametrize("path", sorted(NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_draws_its_figures_and_bears_out_its_text(path, tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS[path.name]))
    NotebookClient(notebook, timeout=900, resources={"metadata": {"path": tmp_path}}).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code" and cell.source.splitlines()[-1].startswith("figures."):
            assert "image/png" in cell.outputs[-1]["data"], cell.source
