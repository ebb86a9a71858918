"""Killed workers and killed runs end in the same bytes as an undisturbed run."""

import json
import os
import signal
import subprocess
import threading

import pytest

import stratawave as sw
from tests.cluster import interruptible
from tests.waiting import wait_for


def contents(store):
    return {
        path.relative_to(store): path.read_bytes() for path in store.rglob("*") if path.is_file()
    }


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    source = tmp_path_factory.mktemp("survey") / "survey.sgy"
    sw.save(sw.synthetic.cube(inlines=12, crosslines=10, samples=100), source)
    interruptible.pipeline(source, source.with_suffix(".zarr")).run()
    return source, contents(source.with_suffix(".zarr"))


def test_a_worker_killed_in_mid_job(start_cluster, survey, tmp_path):
    source, undisturbed = survey
    _, address, workers = start_cluster(2, env={"GATE": str(tmp_path)})

    def kill_the_halted_worker():
        wait_for((tmp_path / "halted").is_symlink)
        halted = int(os.readlink(tmp_path / "halted"))
        next(worker for worker in workers if worker.pid == halted).kill()

    killer = threading.Thread(target=kill_the_halted_worker)
    killer.start()
    with sw.connect(address) as connection:
        connection.client.wait_for_workers(2)
        interruptible.pipeline(source, tmp_path / "out.zarr").run()
    killer.join()
    assert [worker.poll() for worker in workers].count(-signal.SIGKILL) == 1
    assert contents(tmp_path / "out.zarr") == undisturbed


def test_kill_9_of_the_whole_run_then_resume(spawn, survey, tmp_path):
    source, undisturbed = survey
    command = "-m", "tests.cluster.interruptible", source, tmp_path / "out.zarr"
    run = spawn(*command, env={"GATE": str(tmp_path)})
    wait_for((tmp_path / "halted").is_symlink)
    run.kill()
    run.wait()
    with pytest.raises(sw.StratawaveError, match="--resume"):
        sw.open(tmp_path / "out.zarr")
    assert spawn(*command, "--resume", env={"GATE": str(tmp_path)}).wait() == 0
    assert (tmp_path / "blocks").stat().st_size == 12 + 1
    assert contents(tmp_path / "out.zarr") == undisturbed


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_command_leaves_the_old_result_and_resumes(spawn, cli, tmp_path, stop):
    source, target = tmp_path / "survey.sgy", tmp_path / "out.zarr"
    sw.save(sw.synthetic.cube(inlines=300, crosslines=2, samples=16), source)
    sw.save(sw.synthetic.wedge(), target)
    old = contents(target)
    recipe = {
        "input": {"path": "survey.sgy", "chunks": {"inline": 1}},
        "steps": ["thin_beds"],
        "outputs": ["out.zarr"],
    }
    (tmp_path / "recipe.yaml").write_text(json.dumps(recipe))
    run = spawn(
        "-m",
        "stratawave",
        "run",
        tmp_path / "recipe.yaml",
        "--overwrite",
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for((tmp_path / "out.zarr.stratawave-partial" / "phase" / "c").exists)
    run.send_signal(stop)
    message = run.communicate()[1]
    if stop == signal.SIGINT:
        assert run.returncode == 130
        assert "--resume" in message
        assert "Traceback" not in message
    assert contents(target) == old
    assert cli("run", tmp_path / "recipe.yaml", "--resume")[0] == 0
    assert sw.open(target).equals(sw.ops.thin_beds(sw.open(source)))
