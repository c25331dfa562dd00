"""Speed and size of the reactor's exported C: python benchmarks/c_nodes.py

Needs gcc, and arm-none-eabi-gcc with newlib for the sizes.
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import ridethrough as rt

CORTEX_M4 = ["-std=c99", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16"]
# A step is the whole call: check a fresh sample, map its cells, and pack the reply. The tag is a constant.
TIMER = r"""
#define _POSIX_C_SOURCE 200809L
#include "ridethrough.h"
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { STEPS = 200000, ROUNDS = 31 };
static uint8_t samples[STEPS][RIDETHROUGH_SAMPLE_BYTES], reply[RIDETHROUGH_REPLY_BYTES];

static int no_hmac(void *context, const uint8_t *message, size_t length, uint8_t mac[32])
{
    memset(mac, 0, 32);
    return 0;
}

static double nanoseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return 1e9 * now.tv_sec + now.tv_nsec;
}

int main(void)
{
    ridethrough_sensor sensor;
    ridethrough_controller controller;
    ridethrough_sensor_init(&sensor, no_hmac, NULL);
    for (int q = 0; q < STEPS; q++) {
        double y[RIDETHROUGH_OUTPUTS];
        for (int i = 0; i < RIDETHROUGH_OUTPUTS; i++)
            y[i] = 2.0 * rand() / RAND_MAX - 1;
        ridethrough_sensor_sample(&sensor, q, y, samples[q]);
    }
    for (int round = 0; round < ROUNDS; round++) {
        ridethrough_controller_init(&controller, no_hmac, NULL);
        const double start = nanoseconds();
        for (int q = 0; q < STEPS; q++)
            if (ridethrough_controller_answer(&controller, samples[q], sizeof *samples, reply))
                return 1;
        printf("%f\n", (nanoseconds() - start) / STEPS);
    }
}
"""


def run(folder, *command):
    return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE, text=True).stdout


def speed(folder):
    (folder / "timer.c").write_text(TIMER)
    run(folder, "gcc", "-std=c99", "-O2", "ridethrough.c", "timer.c", "-o", "timer")
    times = [float(line) for line in run(folder, folder / "timer").split()]
    print(
        f"Controller step without the HMAC, gcc -O2: median {statistics.median(times):.0f} ns of processor "
        f"time, from {min(times):.0f} to {max(times):.0f} in {len(times)} rounds (target: under 1000)"
    )


def sizes(folder):
    def measure(file):
        text, data, bss = map(int, run(folder, "arm-none-eabi-size", file).splitlines()[1].split()[:3])
        return f"{text + data} bytes of flash and {data + bss} of static RAM"

    for level in ("-Os", "-O2"):
        run(folder, "arm-none-eabi-gcc", *CORTEX_M4, level, "-c", "ridethrough.c")
        libraries = ["--specs=nano.specs", "-nostartfiles", "-Wl,-e,ridethrough_sensor_init"]
        run(folder, "arm-none-eabi-gcc", *CORTEX_M4, *libraries, "ridethrough.o", "-o", "linked")
        print(f"Three nodes for a Cortex-M4, {level}: {measure('ridethrough.o')} (target: under 4000)")
        print(f"  with soft-float and memory routines: {measure('linked')}")


if __name__ == "__main__":
    if missing := [tool for tool in ("gcc", "arm-none-eabi-gcc") if not shutil.which(tool)]:
        sys.exit(f"Install {' and '.join(missing)}.")
    with tempfile.TemporaryDirectory() as scratch:
        rt.export(rt.design("batch-reactor", delay=0.04), scratch)
        speed(Path(scratch))
        sizes(Path(scratch))
