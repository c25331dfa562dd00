"""Certified duty on published plants: python benchmarks/plants.py baseline|all [NAME …]"""

import csv
import resource
import sys
import time
from pathlib import Path

import ridethrough as rt

PLANTS = Path(__file__).resolve().parents[2] / "shared" / "plants"
SETTINGS = {
    "ack_free_256": {"scheme": "ack-free", "levels": 256},
    "two_way_256_65536": {"scheme": "two-way", "levels": 256, "input_levels": 65536},
}


def attempt(plant, **options):
    """Return the proved duty, or 0 with the reason, and the seconds taken."""
    start = time.perf_counter()
    try:
        design = rt.design(plant, **options)
        duty = design.certificate.max_duty if rt.verify(design) else 0.0
        outcome = f"period {design.period:g}, {design.slots} slots, {design.uplink_bits} bits up"
        outcome += f", clear-link peak {design.certificate.outage_peaks(0).state:.3g}"
    except rt.RidethroughError as refusal:
        duty, outcome = 0.0, str(refusal)
    return duty, time.perf_counter() - start, outcome


def baseline(names):
    """Run baseline.csv at its own periods, beside the prototype's figures."""
    with (PLANTS / "baseline.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if not names or row["plant"] in names]
    for column, options in SETTINGS.items():
        ours, theirs = [], [float(row[column] or 0) for row in rows]
        for row, reference in zip(rows, theirs, strict=True):
            duty, seconds, outcome = attempt(
                PLANTS / f"{row['plant']}.json", period=float(row["period"]), **options
            )
            ours.append(duty)
            print(
                f"{row['plant']:24}{duty:7.3f} against {reference:5.3f}{seconds:6.1f} s  {outcome}",
                flush=True,
            )
        for label, duties in (("ours", ours), ("prototype", theirs)):
            found = sum(duty > 0 for duty in duties)
            print(f"== {column}, {label}: {found} of {len(rows)}, mean duty {sum(duties) / len(rows):.3f}")


def everything(names):
    """Design for every plant with no options."""
    for path in sorted(PLANTS.rglob("*.json")):
        if not names or path.stem in names:
            plant = rt.load_plant(path)
            duty, seconds, outcome = attempt(plant)
            print(f"{path.stem:24}{plant.nstates:4} states{duty:7.3f}{seconds:6.1f} s  {outcome}", flush=True)
    print(f"== peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    {"baseline": baseline, "all": everything}[sys.argv[1] if sys.argv[1:] else "baseline"](sys.argv[2:])
