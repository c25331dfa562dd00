"""The numbers printed by Liu, Sun, Wang, Bullo and Chen, and plain helpers that use none of our code."""

import numpy as np
from scipy.signal import cont2discrete

PRINTED_K = np.array([[1.0106, -1.5661, 0.0385, -4.0366], [8.1074, -0.0347, 4.3337, -3.6241]])
PRINTED_M = np.array([[0.5534, -0.0249], [-0.0287, 0.0396], [0.1489, 0.0892], [0.0810, 0.0931]])


def zoh(plant, time):
    return cont2discrete((plant.A, plant.B, plant.C, plant.D), time)[:2]


def norm(matrix):
    return np.linalg.norm(matrix, np.inf)


def quantize(value, centre, reach, levels):
    """The centre of the box, among levels^n equal ones, that holds `value`."""
    assert (abs(value - centre) <= reach).all()
    width = 2 * reach / levels
    return centre - reach + (np.floor((value - centre + reach) / width).clip(max=levels - 1) + 0.5) * width
