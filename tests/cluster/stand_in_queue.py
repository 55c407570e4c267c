"""Commands that stand in for a queue's."""

import os
import signal
from contextlib import suppress
from pathlib import Path

import psutil

# A job's id is its process group's. `timeout` leads that group, and ends all of it.
_COMMANDS = {
    "sbatch": """
if [ -n "$(running)" ]; then echo "sbatch: error: QOSMaxSubmitJobPerUserLimit" >&2; exit 1; fi
cp "$1" job.sh
timeout --signal=KILL {walltime_s} bash job.sh </dev/null >>jobs.out 2>&1 &
echo $! >>ids
echo "Submitted batch job $!"
""",
    "scancel": 'if [ "$(running)" = "$1" ]; then kill -KILL -- "-$1"; fi',
    "squeue": "running",
}
_HEADER = """#!/usr/bin/env bash
cd "$(dirname "$0")"
running() {
    id=$(tail -n 1 ids)
    if [ -n "$id" ] && grep -qsa job.sh "/proc/$id/cmdline"; then echo "$id"; fi
}
"""
LOOPBACK = {
    "scheduler_options": {"host": "127.0.0.1"},
    "worker_extra_args": "--host 127.0.0.1",
    "local_directory": "scratch",
}


class StandInQueue:
    """SLURM, with room for one job at a time on this machine."""

    loopback = LOOPBACK

    def __init__(self, folder, walltime_s):
        self.folder = Path(folder)
        self.folder.mkdir()
        (self.folder / "ids").touch()
        for name, body in _COMMANDS.items():
            (self.folder / name).write_text(_HEADER + body.format(walltime_s=walltime_s))
            (self.folder / name).chmod(0o755)
        self.path = f"{self.folder}{os.pathsep}{os.environ['PATH']}"

    @property
    def ids(self):
        return list(map(int, (self.folder / "ids").read_text().split()))

    def end_job(self):
        """As its walltime would."""
        with suppress(psutil.NoSuchProcess, ProcessLookupError):
            for pid in self.ids[-1:]:
                if "job.sh" in psutil.Process(pid).cmdline():
                    os.killpg(pid, signal.SIGKILL)


# Each job is a file, named for its cluster and number.
_WAITING_COMMANDS = {
    "sbatch": """
cluster=$(sed -n 's/^#SBATCH --clusters=//p' "$1")
echo >>../submitted
number=$(wc -l <../submitted)
touch "${cluster:-default}.$number"
echo "Submitted batch job $number${cluster:+ on cluster $cluster}"
""",
    "squeue": """
echo >>../asked
[ "$cluster" = default ] || echo "CLUSTER: $cluster"
[ -n "$SQUEUE_STATES" ] || ls | sed -n "s/^$cluster[.]//p"
""",
    "scancel": '[ -n "$SCANCEL_STATE" ] || rm "$cluster.${!#}"',
    "qstat": """
for job; do ls "$job" 2>/dev/null || { echo "qstat: Unknown Job Id $job" >&2; status=153; }; done
exit $status
""",
    "qdel": 'rm "$1"',
}
_WAITING_HEADER = """#!/usr/bin/env bash
cd "$(dirname "$0")/jobs"
cluster=default
for word; do [[ $word == --clusters=* ]] && cluster=${word#*=}; done
"""


class WaitingQueue:
    """Of several clusters, in which no job ever starts."""

    def __init__(self, folder):
        self.folder = Path(folder)
        (self.folder / "jobs").mkdir(parents=True)
        (self.folder / "asked").touch()
        for name, body in _WAITING_COMMANDS.items():
            (self.folder / name).write_text(_WAITING_HEADER + body)
            (self.folder / name).chmod(0o755)
        self.path = f"{self.folder}{os.pathsep}{os.environ['PATH']}"

    def jobs(self):
        return sorted(path.name for path in (self.folder / "jobs").iterdir())

    def times_asked(self):
        return (self.folder / "asked").stat().st_size
