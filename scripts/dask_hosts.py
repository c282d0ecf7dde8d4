"""A real Dask scheduler and its workers, on loopback or each on a host of its own.

A host is a network namespace, joined only to the scheduler's by a virtual cable. So QGIS cannot
reach a worker, nor one worker another. The hosts do not see the folder of the grids either.
"""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from checkout import ROOT

_PORT = 8786
_HIDING = 'mount -t tmpfs none "$0" && exec "$@"'


@dataclass
class Cluster:
    address: str
    scheduler: subprocess.Popen[bytes]
    workers: list[subprocess.Popen[bytes]]


def why_no_hosts() -> str:
    """The reason why this machine cannot make hosts, or nothing."""
    if not (shutil.which("ip") and shutil.which("unshare")):
        return "needs the programs ip and unshare"
    trial = ["unshare", "--net", "--mount", "ip", "link", "add", "type", "veth"]
    if subprocess.run(trial, capture_output=True, check=False).returncode:
        return "needs the right to make network namespaces"
    return ""


def _ip(*words: str) -> None:
    subprocess.run(["ip", *words], check=True)


def _make_hosts(stack: ExitStack, count: int) -> tuple[list[str], list[str]]:
    """The scheduler's host and `count` others, and the network of each cable."""
    names = [f"pfedges{os.getpid()}-{number}" for number in range(count + 1)]
    # These addresses are set aside for tests of networks (RFC 2544).
    networks = [f"198.18.{os.getpid() % 256}.{4 * number}" for number in range(count + 1)]
    for name in names:
        _ip("netns", "add", name)
        stack.callback(_ip, "netns", "delete", name)
        _ip("-n", name, "link", "set", "lo", "up")
    for number, (name, network) in enumerate(zip(names, networks)):
        far = ["-n", name] if number else []  # The first cable leads here, to QGIS.
        ends = f"hub{number}", f"pfe{os.getpid()}"
        _ip(*far, "link", "add", ends[1], "type", "veth", "peer", ends[0], "netns", names[0])
        for side, (where, end) in enumerate(zip((["-n", names[0]], far), ends), 1):
            _ip(*where, "address", "add", f"{_host(network, side)}/30", "dev", end)
            _ip(*where, "link", "set", end, "up")
        if number:  # The scheduler has one address, which is on the first cable.
            _ip(*far, "route", "add", _host(networks[0], 1), "via", _host(network, 1))
    stack.callback(_ip, "link", "delete", ends[1])
    return names, networks


def _host(network: str, number: int) -> str:
    first, _, last = network.rpartition(".")
    return f"{first}.{int(last) + number}"


@contextmanager
def cluster(
    folder: Path, workers: int = 2, *, hidden: Path | None = None, with_core: bool = True
) -> Iterator[Cluster]:
    """The workers have one thread, the core alone, as pip installs it, and no QGIS.

    If a folder is to be `hidden` from them, each runs on a host of its own.
    """
    import distributed

    site = folder / "site"
    (site / "pfedges").mkdir(parents=True)
    for name in ("qgis", "osgeo"):
        (site / f"{name}.py").write_text(f"raise ImportError('the workers must not need {name}')")
    if with_core:
        (site / "pfedges" / "core").symlink_to(ROOT / "core")

    with ExitStack() as stack:

        def start(host: str, *arguments: str) -> subprocess.Popen[bytes]:
            command = [sys.executable, "-m", "dask", *arguments, "--no-dashboard"]
            command += ["--dashboard-address", "127.0.0.1:0"]
            if hidden:  # “ip netns exec” gives the host mounts of its own too.
                command = ["ip", "netns", "exec", host, "sh", "-c", _HIDING, str(hidden), *command]
            environment = {
                **os.environ,
                "PYTHONPATH": str(site),
                "DASK_LOGGING__DISTRIBUTED": "error",
            }
            process = subprocess.Popen(command, cwd=folder, env=environment)
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        if hidden:
            hosts, networks = _make_hosts(stack, workers)
            ip = _host(networks[0], 1)
            scheduler = start(hosts[0], "scheduler", "--host", ip, "--port", str(_PORT))
            address = f"tcp://{ip}:{_PORT}"
            own = [_host(network, 2) for network in networks]
        else:
            hosts, own = [""] * (workers + 1), ["127.0.0.1"] * (workers + 1)
            file = folder / "scheduler.json"
            where = "--host", own[0], "--port", "0", "--scheduler-file", str(file)
            scheduler = start("", "scheduler", *where)
            address = _address_in(file)
        options = "--nthreads", "1", "--no-nanny", "--local-directory", "scratch"
        started = [
            start(host, "worker", address, "--host", ip, *options)
            for host, ip in zip(hosts[1:], own[1:])
        ]
        with distributed.Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        yield Cluster(address, scheduler, started)


def _address_in(file: Path) -> str:
    deadline = time.monotonic() + 120
    while not (file.exists() and file.read_text().endswith("}")) and time.monotonic() < deadline:
        time.sleep(0.05)
    return str(json.loads(file.read_text())["address"])
