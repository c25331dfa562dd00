"""How far random units (1e-3 to 1e3) and coordinates move the duty: python benchmarks/invariance.py"""

from pathlib import Path

import numpy as np

import ridethrough as rt

PLANTS = Path(__file__).resolve().parents[2] / "shared" / "plants"
CASES = {"REA1": 0.2, "DIS2": 0.2, "ctms_inverted_pendulum": 0.05, "HE1": 1.0, "AC7": 1.0, "CTDSX_1_2": 0.3}
TRIALS = 4


def disguised(plant, rng):
    """Return the same plant with its states mixed, and new units for every state, input and output."""
    n, (p, m) = plant.nstates, plant.D.shape

    def units(count):
        return np.diag(10 ** rng.uniform(-3, 3, count))

    T = units(n) @ rng.normal(size=(n, n)) @ np.diag(10 ** rng.uniform(-1, 1, n))
    back = np.linalg.inv(T)
    return rt.Plant(T @ plant.A @ back, T @ plant.B @ units(m), units(p) @ plant.C @ back)


def duty(plant, period):
    try:
        return rt.design(plant, period, levels=256, input_levels=65536).certificate.max_duty
    except rt.RidethroughError:
        return 0.0


if __name__ == "__main__":
    rng, worst = np.random.default_rng(0), 0.0
    for name, period in CASES.items():
        plant = rt.load_plant(PLANTS / f"{name}.json")
        plain, others = duty(plant, period), [duty(disguised(plant, rng), period) for _ in range(TRIALS)]
        worst = max(worst, *(abs(other - plain) for other in others))
        print(f"{name:24}{plain:.4f}  disguised: {np.round(others, 4)}", flush=True)
    print(f"== largest change {worst:.4f}")
