"""Ask SLURM and PBS about jobs, and cancel them.

A job's id is all that the queue said of it, since the number alone means a job of the default
cluster or server: "12", "12 on cluster mpp" or "12;mpp" in SLURM, and "12.server" in PBS.
"""

import os
import re
import subprocess
from collections import defaultdict
from collections.abc import Collection

# A site may print notices with numbers of their own, so the first number is only the last resort.
ID_PATTERNS = {
    "slurm": r"(?ms)\A(.*?Submitted batch job |.*?^(?=\d+(;\S+)?$)|\D*)"
    r"(?P<job_id>\d+((;| on cluster )\S+)?)",
    "pbs": r"(?ms)\A(.*?^(?=\d+(\[\])?(\.\S+)?$)|\D*)(?P<job_id>\d+(\[\])?(\.\S+)?)",
}
_NO_SUCH_JOB = re.compile("invalid job id|unknown job id|has finished", re.IGNORECASE)
_USERS_FILTERS = ("SQUEUE_", "SCANCEL_")
"""Variables such as SQUEUE_STATES hide jobs from a command, even those that it is given by id."""
_ANSWER_TIMEOUT_S = 20


def still_queued(kind: str, ids: Collection[str]) -> set[str] | None:
    """Those of the jobs that are waiting or running, or None if the queue does not say."""
    by_cluster = defaultdict(list)
    for job in ids:
        by_cluster[_cluster_option(job)].append(job)
    queued = set()
    for where, jobs in by_cluster.items():
        numbers = ",".join(map(_number, jobs))
        squeue = ("squeue", *where, "--noheader", "--format=%i", f"--jobs={numbers}")
        answer = _run(*(squeue if kind == "slurm" else ("qstat", *jobs)))
        if answer is None or (answer.returncode and not _NO_SUCH_JOB.search(answer.stderr)):
            return None
        listed = re.findall(r"^\s*(\d+)", answer.stdout, re.MULTILINE)
        queued |= {job for job in jobs if _number(job) in listed}
    return queued


def cancel(kind: str, job: str) -> None:
    _run(*(("scancel", *_cluster_option(job), _number(job)) if kind == "slurm" else ("qdel", job)))


def _number(job: str) -> str:
    return re.split(r"\D", job)[0]


def _cluster_option(job: str) -> tuple[str, ...]:
    return tuple(f"--clusters={name}" for name in re.split(";| on cluster ", job)[1:])


def _run(*command: str) -> subprocess.CompletedProcess[str] | None:
    variables = {k: v for k, v in os.environ.items() if not k.startswith(_USERS_FILTERS)}
    try:
        return subprocess.run(
            command,
            env=variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_ANSWER_TIMEOUT_S,
            start_new_session=True,  # Or a second Ctrl-C would end the command that cancels.
        )
    except (OSError, subprocess.TimeoutExpired):
        return None
