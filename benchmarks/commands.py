"""Seconds that the commands take on the reactor: ``python benchmarks/commands.py [tradeoff]``."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial

import ridethrough as rt
from ridethrough._analysis.attack import attack
from ridethrough._report.html import report_text


def measure(name, work, repeats=3):
    """Print the best wall time, and the best processor time, which a busy machine disturbs less."""
    times = []
    for _ in range(repeats):
        wall, processor = time.perf_counter(), sum(os.times()[:4])
        work()
        times.append((time.perf_counter() - wall, sum(os.times()[:4]) - processor))
    wall, processor = map(min, zip(*times, strict=True))
    print(f"{name:24} {wall:6.2f} s wall {processor:6.2f} s processor", flush=True)


def command(folder, *arguments):
    subprocess.run(
        [sys.executable, "-m", "ridethrough", *arguments], cwd=folder, check=True, capture_output=True
    )


with tempfile.TemporaryDirectory() as folder:
    for name in ("--help", "run", "reproduce"):
        measure(f"ridethrough {name}", partial(command, folder, name))
    design = rt.load_design(f"{folder}/out/design.json")
    measure("the attack search", partial(attack, design))
    measure("a report, with it", partial(report_text, rt.simulate(design, "random:0.4")))
    for options in ("ack-free 100", "two-way 451 --input-levels 551", "auto-range 256 --input-levels 4096"):
        scheme, *levels = options.split()
        arguments = ("design", "batch-reactor", "--scheme", scheme, "--levels", *levels, "-o", "d.json")
        measure(f"design, {scheme}", partial(command, folder, *arguments))
        print(f"{'':24} max_duty {rt.load_design(f'{folder}/d.json').certificate.max_duty:.4f}")
    if "tradeoff" in sys.argv:
        measure("ridethrough tradeoff", partial(command, folder, "tradeoff", "batch-reactor"), repeats=1)
