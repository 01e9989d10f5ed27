"""A real one-node Slurm, started in a scratch folder and bound to loopback."""

import contextlib
import getpass
import os
import re
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest
from harness import TINY, flagbench, histories, run, stored_runs, wait_until, write

# An instance for each of three shards. Only the second, whose task is killed, needs to take a while.
SWEEP = f"""[experiment]
record = log
{TINY}
[problem slow]
type = ecqp
m = 3
n = 9
[problem nnqp]
m = 3
n = 8
[method short]
type = alalm
problems = ecqp, nnqp
iterations = 20
gamma = 1..16
[method long]
type = alalm
problems = slow
iterations = 200000
gamma = 1..16
"""


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=60, check=False).stdout.strip()


def configuration(home):
    user = getpass.getuser()
    return f"""ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmctldPort={free_port()}
SlurmdPort={free_port()}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
SlurmctldLogFile={home}/slurmctld.log
SlurmdLogFile={home}/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
ReturnToService=2
MaxArraySize=10
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
"""


@contextlib.contextmanager
def daemon(*command):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.terminate()


@pytest.fixture
def cluster(monkeypatch, tmp_path):
    # The daemons bind to the address of the machine's own name. In a namespace of their own, that is localhost.
    own_name = [
        "unshare",
        "--uts",
        *(["--map-root-user"] if os.geteuid() else []),
        "sh",
        "-c",
        'hostname localhost && exec "$@"',
        "-",
    ]
    if os.geteuid() and socket.gethostbyname(socket.gethostname()).startswith("127."):
        own_name = []
    with tempfile.TemporaryDirectory() as folder, contextlib.ExitStack() as daemons:
        home = Path(folder)
        home.chmod(0o755)
        (home / "key").touch(mode=0o600)
        (home / "key").write_bytes(os.urandom(128))
        (home / "slurm.conf").write_text(configuration(home))
        monkeypatch.setenv("SLURM_CONF", str(home / "slurm.conf"))
        monkeypatch.setenv("PATH", os.environ["PATH"] + ":/usr/sbin")
        files = [f"--{option}={home}/munge.{option}" for option in ("socket", "pid-file", "log-file", "seed-file")]
        daemons.enter_context(daemon("munged", "--foreground", "--force", f"--key-file={home}/key", *files))
        wait_until((home / "munge.socket").exists)
        daemons.enter_context(daemon(*own_name, "slurmctld", "-D"))
        daemons.enter_context(daemon(*own_name, "slurmd", "-D", "-N", "localhost"))
        wait_until(lambda: slurm("sinfo", "--noheader", "--format=%T") == "idle")
        monkeypatch.chdir(tmp_path)
        yield
        slurm("scancel", "--user", getpass.getuser())


def wait_for_the_queue():
    wait_until(lambda: slurm("squeue", "--noheader") == "", seconds=180)


def test_a_killed_task_is_named_and_submitting_again_does_only_what_is_missing(cluster):
    out = "it's $(a) 100% test"
    arguments = ["submit", write(SWEEP), "--shards=3", "--out", out, "--set=ecqp.n=2*4", "--", "--time=10"]
    job = re.search(r"job (\d+) for shard 1-3", flagbench(*arguments).stdout)[1]
    wait_until(lambda: stored_runs(f"{out}/shards/2-of-3") > 0)
    slurm("scancel", "--signal=KILL", "--full", f"{job}_2")
    wait_for_the_queue()
    assert "missing or unfinished: shard 2/3" in Path(out, "slurm/merge.log").read_text()
    kept = stored_runs(out) - 32
    assert 0 < kept < 16

    assert "for shard 2 of 3" in flagbench(*arguments).stdout
    wait_for_the_queue()
    assert f"{16 - kept} computed, {kept} already stored" in Path(out, "slurm/shard-2.log").read_text()
    assert "missing" not in Path(out, "slurm/merge.log").read_text()
    assert Path(out, "report.html").exists() and Path(out, "figures/ecqp.pdf").exists()
    run(SWEEP, out="local")
    assert histories(out) == histories("local")

    assert "All 3 shards are finished" in flagbench(*arguments).stdout
    wait_for_the_queue()


def test_options_that_concern_one_job_and_an_array_that_is_too_large(cluster):
    sweep = write(f"[experiment]\nseeds = 1..4\niterations = 5\n{TINY}[method alalm]\n")
    errors = flagbench("submit", sweep, "--shards=10", "--out=out", status=1).stderr
    assert "MaxArraySize is 10" in errors and "--shards 9" in errors and slurm("squeue", "--noheader") == ""

    options = ["--quiet", "--array=1-2%1", "--hold"]
    printed = flagbench("submit", sweep, "--shards=2", "--out=out", "--no-plots", "--", *options).stdout
    array, merge = re.findall(r"Submitted job (\d+)", printed)
    assert "ArrayTaskThrottle=1" in slurm("scontrol", "show", "job", array)
    description = slurm("scontrol", "show", "job", merge)
    assert f"afterany:{array}" in description and "ArrayTaskId" not in description
    slurm("scancel", array, merge)

    flagbench("submit", sweep, "--shards=2", "--out=out", "--no-plots", "--", "-QW")
    assert stored_runs() == 4
