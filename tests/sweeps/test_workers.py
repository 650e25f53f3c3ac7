"""Local processes and a real Dask cluster, on loopback, give what one process gives."""

import json
import os
import socket
import subprocess
import sys
from dataclasses import dataclass

import pytest

import rcnet as rc
from rcnet.cli import main
from rcnet.core import progress
from rcnet.sweeps import pools

RUN = {"vary": {"R": [1, 2, -1, 4, 5, 6, 7, 8]}, "until": 10, "every": 5}

pytestmark = pytest.mark.filterwarnings("ignore:1 of .* cases failed")


@pytest.fixture
def logged(chip, tmp_path, monkeypatch):
    """Its table has a relative path, which leads nowhere from a worker's folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "load.csv").write_text("time,power\n0,1\n5,2\n")
    chip.parameters["P"] = rc.Table(file="load.csv", time="time", value="power", between="hold")
    return chip


def with_fatal_link(net, mark):
    """Add an open link that ends the first worker to meet R = 5, as a lack of memory would."""
    parent = os.getpid()

    @dataclass(frozen=True)
    class Fatal(rc.Link):
        R: float = rc.quantity("K/W", sign="any")

        def conductance(self):
            if self.R == 5 and os.getpid() != parent and not (mark and mark.exists()):
                if mark:
                    mark.touch()
                os._exit(1)
            return 0.0

    net.add_edge("chip", "air", "fatal", link=Fatal("R"))
    return net


def test_local_workers_agree_with_one_process_even_if_one_dies(logged, tmp_path):
    net = with_fatal_link(logged, tmp_path / "died")
    assert rc.sweep(net, **RUN, workers=2).to_dict() == rc.sweep(net, **RUN).to_dict()
    assert (tmp_path / "died").exists()


def test_a_case_that_kills_every_worker_is_given_up_and_tried_again_on_resuming(chip, tmp_path, monkeypatch):
    monkeypatch.setattr("rcnet.sweeps.running._ATTEMPTS", 1)
    net, run = with_fatal_link(chip, None), {"vary": {"R": [4, 5]}, "output": tmp_path / "run.jsonl"}
    assert "died" in rc.sweep(net, **run, workers=2).failures[1]
    assert rc.sweep(net, **run).values("chip") == pytest.approx([28, 30])


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The address of a scheduler, a client, and the processes of two workers."""
    distributed = pytest.importorskip("distributed")
    folder, processes = tmp_path_factory.mktemp("cluster"), []

    def start(*arguments):
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *local]
        processes.append(subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        for _ in range(2):
            start("worker", "--scheduler-file", "scheduler.json", "--no-nanny", "--nthreads=1", "--local-directory=.")
        with distributed.Client(scheduler_file=folder / "scheduler.json", timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client.scheduler.address, client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_dask_agrees_with_one_process_and_tables_travel(logged, cluster):
    address, client, _ = cluster
    assert not any(client.run(os.path.exists, "load.csv").values())
    assert rc.sweep(logged, **RUN, client=client).to_dict() == rc.sweep(logged, **RUN).to_dict()
    logged.parameters["R"] = rc.Normal(mean=10, sd=1)
    assert rc.monte_carlo(logged, scheduler=address).to_dict() == rc.monte_carlo(logged).to_dict()


def test_the_command_takes_a_scheduler(logged, cluster, capsys):
    rc.save(logged, "chip.yaml")
    assert main(["sweep", "chip.yaml", "--vary", "R=1:4:4", "--scheduler", cluster[0], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["temperatures"]["chip"] == pytest.approx([21, 22, 23, 24])


def test_a_dask_worker_that_is_killed_loses_no_case(logged, cluster):
    address, _, workers = cluster
    run, killed_at = RUN | {"vary": {"R": "1:20:60"}}, []

    def kill(task, fraction):
        if fraction > 0 and not killed_at:
            workers[0].kill()
            killed_at.append(fraction)

    with progress.listening(kill):
        result = rc.sweep(logged, **run, scheduler=address)
    assert killed_at[0] < 0.5 and workers[0].wait() != 0
    assert not result.failures and result.to_dict() == rc.sweep(logged, **run).to_dict()


def test_a_scheduler_that_does_not_answer_is_bad_input(chip, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(pools, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(rc.ModelError, match="no Dask scheduler answers"):
            rc.sweep(chip, {"R": [1]}, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
