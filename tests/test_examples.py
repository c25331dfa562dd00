import runpy
from pathlib import Path

EXAMPLES = Path(__file__).parents[1] / "examples"


def test_the_nonlinear_cart_pole_is_balanced_through_jamming():
    result = runpy.run_path(EXAMPLES / "cart_pole.py")
    assert result["pattern"].mean() > 0.2
    assert abs(result["response"].outputs[:, -1]).max() < 1e-6
