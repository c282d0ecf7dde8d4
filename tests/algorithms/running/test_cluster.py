"""Blocks and tiles on a real Dask scheduler and two workers."""

import signal
import socket
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from dask_hosts import cluster, why_no_hosts
from synthetic import scenes
from toolbox import SMALL, Log, read_features, read_grid, write_grid

from pfedges.algorithms.running import cluster as our_side
from pfedges.core.clean import denoising
from pfedges.core.edges.one_block import BlockMapper
from pfedges.core.tiles.one_tile import Tile


def at(percent, deed):
    """A log that does something once the run has come so far."""
    log = Log()
    log.progressChanged.connect(lambda done: done > percent and deed(log))
    return log


def test_other_hosts_give_the_local_result_even_if_one_is_lost(
    run, tmp_path, tmp_path_factory, monkeypatch
):
    """Where hosts cannot be made, the next test still runs a cluster on loopback."""
    if reason := why_no_hosts():
        pytest.skip(reason)
    rng = np.random.default_rng(0)
    ground = scenes.terrain((100, 1900), rng)
    striped = ground + np.repeat(rng.normal(0, 0.1 * ground.std(), 25), 4)[:, None]
    given = {"INPUT": write_grid(tmp_path / "a.tif", striped), "FIELD": 2, "MEMORY": 30}
    given |= {"INCLINATION": 60, "DECLINATION": 10, "SHEET": None, "REPORT": None}

    def interpreted(folder, **more):
        names = {"OUTPUT": "l.gpkg", "OUTPUT_FIELD": "f.tif", "OUTPUT_FILTER": "e.tif"}
        (tmp_path / folder).mkdir()
        files = {name: tmp_path / folder / file for name, file in names.items()}
        results = run("interpret", **given, **files, **more)
        lines = [
            {**row, "points": row["points"].tolist()} for row in read_features(results["OUTPUT"])
        ]
        return lines, read_grid(results["OUTPUT_FIELD"]), read_grid(results["OUTPUT_FILTER"])

    local = interpreted("local")
    assert len(local[0]) > 20
    # From now on, nothing can be denoised, transformed or mapped on this side.
    monkeypatch.delattr(denoising, "find_spikes")
    monkeypatch.delattr(Tile, "_evaluator")
    monkeypatch.delattr(BlockMapper, "mapped")
    with cluster(tmp_path_factory.mktemp("dask"), hidden=tmp_path) as hosts:
        for host in (hosts.scheduler, *hosts.workers):
            assert not list(Path(f"/proc/{host.pid}/root{tmp_path}").iterdir())
        log = at(50, lambda _: hosts.workers[0].kill())
        remote = interpreted("remote", log=log, SCHEDULER=hosts.address)
        assert hosts.workers[0].wait(10) == -9
    assert remote[0] == local[0]
    np.testing.assert_array_equal(remote[1:], local[1:])


def test_a_cluster_that_works_falls_silent_and_is_lost(
    run, ragged_survey, survey, tmp_path_factory, monkeypatch
):
    with cluster(tmp_path_factory.mktemp("dask"), workers=1) as hosts:
        tiled, there = {"INPUT": ragged_survey, **SMALL}, {"SCHEDULER": hosts.address}
        for name, values in (("mntas", tiled), ("denoise", {"INPUT": survey, "NOISE": 1})):
            local = run.grid(name, **values)
            np.testing.assert_array_equal(run.grid(name, **there, **values), local)

        def refusal(log=None):
            return run.refusal("tilt", log=log, **there, **tiled)

        def fall_silent(log):
            hosts.scheduler.send_signal(signal.SIGSTOP)

        def fall_silent_and_cancel(log):
            fall_silent(log)
            threading.Timer(0.5, log.cancel).start()

        # The scheduler stays stopped until each run has ended, so no run can have waited for it.
        for percent in (30, -1):
            assert "cancelled" in refusal(at(percent, fall_silent_and_cancel))
            hosts.scheduler.send_signal(signal.SIGCONT)
        with monkeypatch.context() as patch:
            patch.setattr(our_side, "_PATIENCE_SECONDS", 3)
            assert "stopped answering" in refusal(at(30, fall_silent))
            hosts.scheduler.send_signal(signal.SIGCONT)
        assert "lost its scheduler" in refusal(at(30, lambda _: hosts.scheduler.kill()))


def test_a_cluster_without_our_core_is_refused(run, survey, tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("dask"), workers=1, with_core=False) as hosts:
        refusal = run.refusal("tilt", INPUT=survey, SCHEDULER=hosts.address)
    assert "pip install this version" in refusal


def test_a_closed_port(run, survey, monkeypatch):
    monkeypatch.setattr(our_side, "_CONNECT_SECONDS", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        assert "No Dask scheduler answers" in run.refusal("tilt", INPUT=survey, SCHEDULER=address)


def test_without_dask(run, survey, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "needs Dask" in run.refusal("tilt", INPUT=survey, SCHEDULER="tcp://127.0.0.1:1")
    assert np.isfinite(run.grid("tilt", INPUT=survey)).any()
