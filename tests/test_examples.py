import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_nonlinear_cart_pole_is_balanced_through_jamming():
    result = runpy.run_path(EXAMPLES / "cart_pole.py")
    assert result["pattern"].mean() > 0.2
    assert abs(result["response"].outputs[:, -1]).max() < 1e-6


def test_the_readmes_picture_shows_one_loop_failing_and_one_holding(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runs = runpy.run_path(EXAMPLES / "reactor.py")["runs"]
    assert [run.verdict for run in runs.values()] == ["diverged", "converged"]
    assert (tmp_path / "riding.png").stat().st_size > 10_000
