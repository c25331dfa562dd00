"""The batch kernel beside C, NumPy and python-control. Needs a C compiler, and the `control` extra.

All four run the two-way loop, draw Markov losses and first states as they go, and keep peaks and settling
times. The kernel alone also finds the peak between samples and tests the pattern against the certificate.
Their results are compared before anything is timed. Each time is the best of several, taken in turns.
"""

import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial

import numpy as np
from kernel_rivals import c_loop, control_loop, numpy_loop
from scipy.stats import ortho_group
from threadpoolctl import threadpool_limits

import ridethrough as rt
from ridethrough._model.patterns import markov_chances
from ridethrough._sweep.chunk import Chunk
from ridethrough._sweep.kernel import run_chunk
from ridethrough._sweep.sweep import sweep
from ridethrough._sweep.tables import tabulate

STEPS, BURST, DUTY, ROUNDS = 800, 2.0, 0.3, 3


@cache
def reactors(count):
    """Return a design for `count` reactors, in coordinates that make every matrix dense."""
    if count == 1:
        return rt.design("batch-reactor", scheme="two-way")
    one, rng = rt.load_plant("batch-reactor"), np.random.default_rng(count)
    T, V, W = (ortho_group.rvs(size * count, random_state=rng) for size in (4, 2, 2))
    A, B, C = (np.kron(np.eye(count), matrix) for matrix in (one.A, one.B, one.C))
    plant = rt.Plant(T @ A @ T.T, T @ B @ V, W @ C @ T.T)
    return rt.design(plant, 0.2, scheme="two-way", method="paper", levels=2**16)


def chunk_of(design, runs, steps):
    duty = min(DUTY, design.certificate.max_duty / 2)
    return Chunk(range(runs), steps, 1, (duty, *markov_chances(duty, BURST)), 0.02)


def best_times(jobs, clock=time.thread_time, rounds=ROUNDS):
    times = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            start = clock()
            job()
            times[name].append(clock() - start)
    return {name: min(taken) for name, taken in times.items()}


def compare(kernel, rivals, chunk):
    """Stop unless the rivals give the kernel's results. They round differently, so the runs are short."""
    ours = kernel(chunk)
    for name, rival in rivals.items():
        peak, *rest = rival(chunk, same_draws=True) if name == "NumPy" else rival(chunk)
        agree = np.isclose(rest, [ours.peak_input, ours.final_state, ours.settling], rtol=1e-6, atol=1e-9)
        if not (agree.all() and (peak <= ours.peak_state * (1 + 1e-9)).all()):
            sys.exit(f"{name} does not compute what the kernel does.")


def side_by_side():
    print("One core, ns a period. In brackets: times the kernel's.")
    print(
        f"{'states':>6} {'runs':>7} {'steps':>6} {'kernel':>8} {'C':>17} {'NumPy':>17} {'python-control':>20}"
    )
    for count, base in ((1, 4096), (3, 2048), (10, 384)):
        design = reactors(count)
        tables = tabulate(design, [design.plant])
        kernel = partial(run_chunk, tables)
        rivals = {"C": c_loop(tables), "NumPy": numpy_loop(tables), "control": control_loop(tables)}
        compare(kernel, rivals, chunk_of(design, 64, 8))
        for more_runs, more_steps in ((1, 1), (10, 1), (1, 10)):
            runs, steps = base * more_runs, STEPS * more_steps
            # python-control takes one run after another, so a few stand for all.
            sizes = {name: 2 * more_runs if name == "control" else runs for name in ("kernel", *rivals)}
            jobs = {
                name: partial(job, chunk_of(design, sizes[name], steps))
                for name, job in {"kernel": kernel, **rivals}.items()
            }
            times = best_times(jobs, rounds=ROUNDS * (3 if more_runs == more_steps else 1))
            ours, C, numpy, control = (times[name] / sizes[name] / steps * 1e9 for name in jobs)
            print(
                f"{4 * count:6} {runs:7} {steps:6} {ours:8.1f} {C:9.1f} ({C / ours:5.2f}) "
                f"{numpy:9.1f} ({numpy / ours:5.1f}) {control:11,.0f} ({control / ours:6,.0f})",
                flush=True,
            )


def schemes():
    """Return the reactor's default design, after timing every scheme."""
    designs = {
        name: rt.design("batch-reactor", scheme=name) for name in ("auto-range", "two-way", "ack", "ack-free")
    }
    jobs = {
        name: partial(run_chunk, tabulate(design, [design.plant]), chunk_of(design, 4096, STEPS))
        for name, design in designs.items()
    }
    times = (f"{name} {taken / 4096 / STEPS * 1e9:.1f}" for name, taken in best_times(jobs, rounds=9).items())
    print(f"\nThe reactor's default designs, ns a period: {', '.join(times)}")
    return designs["auto-range"]


def cores(design):
    """Time whole sweeps. Two cores that share their vector units cannot double anything: C shows that."""
    two_way = reactors(1)
    loop, chunks = c_loop(tabulate(two_way, [two_way.plant])), [chunk_of(two_way, 4096, STEPS)] * 50

    def in_c(threads):
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(loop, chunks))

    jobs = {n: partial(sweep, design, DUTY, BURST, runs=300_000, steps=STEPS, workers=n) for n in (1, 2)}
    jobs |= {f"C{n}": partial(in_c, n) for n in (1, 2)}
    one, two, c_one, c_two = best_times(jobs, time.perf_counter).values()
    print(f"Two threads against one: {one / two:.2f} times as fast (target 1.7); C {c_one / c_two:.2f}")


def commands(design):
    print("\nThe whole command, with start-up, CSV and heat map (target for the first: 10 s, 500 MB):")
    for runs, steps in ((1_000_000, STEPS), (10_000, STEPS), (10_000, 30 * STEPS)):
        with tempfile.TemporaryDirectory() as folder:
            rt.save_design(design, f"{folder}/design.json")
            options = f"sweep design.json --duty {DUTY} --burst {BURST} --runs {runs} --steps {steps}"
            start = time.perf_counter()
            # A child starts out with its parent's peak memory, so a small process stands between us.
            done = subprocess.run(
                [sys.executable, "-c", _MEASURE, sys.executable, "-m", "ridethrough", *options.split()],
                cwd=folder,
                check=True,
                capture_output=True,
            )
            megabytes = int(done.stdout.split()[-1]) / (1e6 if sys.platform == "darwin" else 1e3)
            taken = time.perf_counter() - start
            print(f"{runs:9,} runs of {steps:6,} periods: {taken:4.1f} s, {megabytes:.0f} MB")


_MEASURE = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)

if __name__ == "__main__":
    with threadpool_limits(1):
        side_by_side()
        default = schemes()
    cores(default)
    commands(default)
