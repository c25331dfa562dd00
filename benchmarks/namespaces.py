"""The reactor between two network namespaces, with nftables dropping 20% of the packets each way.

The controller is killed halfway through 300 periods, and started again. Needs root, iproute2 and nftables,
and takes just over a minute. The namespaces are joined only to each other, and removed at the end.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import ridethrough as rt
from ridethrough._files.keys import make_key

STEPS = 300
PLANT, CONTROLLER = (f"ridethrough-{name}-{os.getpid()}" for name in ("plant", "controller"))
HOSTS = {PLANT: "10.77.0.1", CONTROLLER: "10.77.0.2"}
# Both rules are at the plant, whose sends therefore fail outright when they are dropped.
RULES = """table ip jam {
  chain samples { type filter hook output priority 0; udp dport 7411 numgen random mod 5 0 counter drop; }
  chain replies { type filter hook input priority 0; udp dport 7411 numgen random mod 5 0 counter drop; }
}"""


def ip(words, stdin=None):
    return subprocess.run(
        ["ip", *words.split()], input=stdin, stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def connect(stack):
    for space in HOSTS:
        ip(f"netns add {space}")
        stack.callback(ip, f"netns delete {space}")
    ip(f"-n {PLANT} link add wire type veth peer name wire netns {CONTROLLER}")
    for space, host in HOSTS.items():
        ip(f"-n {space} address add {host}/30 dev wire")
        ip(f"-n {space} link set wire up")
    ip(f"netns exec {PLANT} nft -f -", RULES)


def main(stack):
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    design, log = rt.design("batch-reactor", delay=0.04), folder / "run.csv"
    rt.save_design(design, folder / "design.json")
    make_key(folder / "key")
    connect(stack)

    def start(space, role, *options):
        command = [
            "ip",
            "netns",
            "exec",
            space,
            sys.executable,
            "-m",
            "ridethrough",
            "live",
            role,
            "design.json",
        ]
        command += ["--key-file=key", f"--listen={HOSTS[space]}:7411", "--json", *options]
        node = subprocess.Popen(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        stack.enter_context(node)
        stack.callback(node.kill)
        if not any(line.startswith("Listening") for line in node.stderr):
            sys.exit(f"The {role} did not start.")
        return node

    controller = start(CONTROLLER, "controller", f"--actuator={HOSTS[PLANT]}:7411")
    plant = start(
        PLANT, "plant", f"--controller={HOSTS[CONTROLLER]}:7411", f"--steps={STEPS}", f"--csv={log}"
    )
    time.sleep(STEPS * design.period / 2)
    controller.kill()
    controller.wait()
    killed = time.monotonic()
    start(CONTROLLER, "controller", f"--actuator={HOSTS[PLANT]}:7411")
    away = time.monotonic() - killed
    summary = json.loads(plant.communicate(timeout=STEPS * design.period)[0])
    rules = json.loads(ip(f"netns exec {PLANT} nft -j list ruleset"))["nftables"]
    for rule in (entry["rule"] for entry in rules if "rule" in entry):
        print(f"nftables dropped {rule['expr'][-2]['counter']['packets']} {rule['chain']}")
    print(f"The controller was away for {away:.1f} s")
    print(f"Certified duty {design.certificate.max_duty:.3f}")
    print(f"link certifies the log: {rt.link(log, design).certified}")
    print(json.dumps(summary, indent=2))
    return summary["verdict"] == "diverged"


if __name__ == "__main__":
    if os.geteuid() or not (shutil.which("ip") and shutil.which("nft")):
        sys.exit("This needs root, iproute2 and nftables.")
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as cleanup:
        sys.exit(main(cleanup))
