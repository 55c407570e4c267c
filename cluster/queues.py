"""Ask SLURM and PBS about jobs, cancel them, and submit again those that have ended.

A job's id is all that the queue said of it, since the number alone means a job of the default
cluster or server: "12", "12 on cluster mpp" or "12;mpp" in SLURM, and "12.server" in PBS.
"""

import os
import re
import subprocess
import time
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from distributed import Client

from cluster.errors import notify
from cluster.health import health_of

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
_FIRST_ASK_S, _LONGEST_BETWEEN_ASKS_S = 2.0, 60.0
_RESTART_S = 10.0
"""How long a job may be without workers, which a nanny may be restarting, if the queue is mute."""
_HUNG_S = 120.0
"""The same, for a job that the queue says is running."""
_MOST_FALSE_STARTS = 3
"""Jobs in a row that may end before a worker connects, for each job that the cluster has."""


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


@dataclass
class _Absence:
    """A time during which none of a job's workers is connected."""

    since: float
    ask_at: float
    has_worked: bool


class JobMonitor:
    """Replaces ended jobs. Dask's own cluster would keep their places, and never fill them."""

    def __init__(self, client: Client, kind: str) -> None:
        self._health, self._kind = health_of(client), kind
        self._cluster: Any = client.cluster
        self._has_worked: set[str] = set()
        self._absent: dict[str, _Absence] = {}
        self._false_starts = 0

    def poll(self) -> None:
        now, (ids, working) = time.monotonic(), self._cluster.sync(self._look)
        if working - self._has_worked:
            self._false_starts = 0
            self._health.hopeless = None
        self._has_worked |= working
        # A node on which every job fails must not flood the queue.
        first_ask_s = min(_FIRST_ASK_S * 2 ** min(self._false_starts, 9), _LONGEST_BETWEEN_ASKS_S)
        self._absent = {
            name: self._absent.get(name)
            or _Absence(now, now + first_ask_s, name in self._has_worked)
            for name in ids.keys() - working
        }
        due = {name: each for name, each in self._absent.items() if now >= each.ask_at}
        if not due:
            return
        listed = still_queued(self._kind, [ids[name] for name in due if ids[name]])
        for name, absence in due.items():
            absent_s = now - absence.since
            absence.ask_at = now + min(absent_s / 2, _LONGEST_BETWEEN_ASKS_S)
            if ids[name] is None:  # The queue refused it, perhaps as the last was still ending.
                has_ended = absent_s >= _RESTART_S
            elif listed is None:
                has_ended = absence.has_worked and absent_s >= _RESTART_S
            else:
                has_ended = ids[name] not in listed or (absence.has_worked and absent_s >= _HUNG_S)
            if has_ended:
                self._false_starts += not absence.has_worked and ids[name] is not None
                self._replace(name, ids, is_alone=not working)

    def _replace(self, name: str, ids: dict[str, str | None], *, is_alone: bool) -> None:
        if is_alone and self._false_starts >= (most := _MOST_FALSE_STARTS * len(ids)):
            self._health.hopeless = (
                f"{most} {self._kind} jobs in a row ended before a worker connected. "
                f"Read the output file of job {ids[name]}."
            )
            return
        if ids[name] is not None:
            notify(f"Job {ids[name]} has ended. Submitting another.")
            self._health.ended_job = ids[name]
        self._has_worked.discard(name)
        del self._absent[name]
        self._cluster.sync(self._submit_again, name)

    async def _look(self) -> tuple[dict[str, str | None], set[str]]:
        """Each job's id in the queue, by its name in Dask, and the names that have a worker."""
        ids = {name: job.job_id for name, job in self._cluster.workers.items()}
        names = {str(worker.name) for worker in self._cluster.scheduler.workers.values()}
        # A job of several processes numbers them after its own name.
        return ids, ids.keys() & (names | {name.rpartition("-")[0] for name in names})

    async def _submit_again(self, name: str) -> None:
        job = self._cluster.workers[name]
        await job.close()
        await job.start()  # If the queue refuses, the job has no id, and is tried again.
