"""The arguments for dask-jobqueue: the campaign's, else the site's, else our defaults."""

import math
import os
import re
import shlex
import sys
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import dask
from dask.utils import parse_bytes

from cluster.errors import SetupError

_WALLTIME = "01:00:00"
_LIBRARY_WALLTIME = "00:30:00"
_GB_PER_CORE = 2
_LEAST_GB_PER_WORKER = 1
"""Dask pauses a worker at 80 % of this. benchmarks/worker_memory.py measures what one holds."""
# The later names in each are dask-jobqueue's older ones for the same arguments.
_LISTS = ("job_extra_directives", "job_directives_skip", "job_extra", "header_skip")
_WORKER_ARGUMENTS = ("worker_extra_args", "extra")
_SHELL = ("job_script_prologue", "env_extra")
_VARIABLE = r"\$\w++|\$\{\w+(?::?-[\w/.$-]*)?\}"
_HEADER_WORD, _SHELL_WORD = r"[^\s;&|<>`'\"]*", rf"([\w.,:@%+=/-]|{_VARIABLE})*"
_WORDS = {
    **dict.fromkeys(("queue", "account", "project", "job_name", "log_directory"), _HEADER_WORD),
    **dict.fromkeys(("name", "interface", "death_timeout"), _SHELL_WORD),
}
_SECURE = {"security": (True,), "protocol": ("tls", "tls://"), "jupyter": (False,)}
"""Arguments of the cluster or its scheduler, with the only values that let nobody else in."""
_EXPORTS = (
    # A job runs `python -m`, which would import a user's own models.py from the working folder.
    "export PYTHONSAFEPATH=1",
    "export DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION=True",
    "export DASK_DISTRIBUTED__WORKER__HTTP__ROUTES='[]'",
)
# A worker serves HTTP whatever it is told, and by default on every interface.
_NO_DASHBOARD = "--no-dashboard --dashboard-address 127.0.0.1:0"


@dataclass(frozen=True)
class Jobs:
    """The batch jobs to keep in the queue. None leaves the choice to the site's configuration."""

    kind: str
    count: int | None = None
    cores: int | None = None
    walltime: str | None = None
    memory: str | None = None
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    options: Mapping[str, Any] = field(default_factory=dict)
    """Further arguments for dask-jobqueue's cluster, which take precedence."""


def cluster_arguments(jobs: Jobs, key_file: str = "KEY_FILE") -> dict[str, Any]:
    """For the cluster's class. dask-jobqueue must be imported, so that its defaults are loaded."""
    given = _given(jobs)

    def site(name: str) -> Any:
        return dask.config.get(f"jobqueue.{given.get('config_name', jobs.kind)}.{name}", None)

    def chosen(name: str) -> Any:
        return given.get(name, site(name))

    def lines(names: tuple[str, str]) -> list[Any]:
        """Of an argument that also has an older name."""
        values = [given[name] for name in names if name in given] or map(site, names)
        return _lines(next(filter(None, values), []))

    cores = chosen("cores") or 1
    replaced = ("n_workers", "security", "env_extra", "extra")
    arguments = {name: value for name, value in given.items() if name not in replaced}
    arguments |= {name: _lines(chosen(name)) for name in _LISTS if chosen(name)}
    scheduler = {**(site("scheduler_options") or {}), **given.get("scheduler_options", {})}
    keys = [f"--tls-{part} {shlex.quote(key_file)}" for part in ("ca-file", "cert", "key")]
    is_sites_walltime = site("walltime") != _LIBRARY_WALLTIME or _site_spells_walltime(jobs.kind)
    # The site's number of processes goes with the site's number of cores.
    processes = given.get("processes") or ("cores" not in given and site("processes")) or cores
    python = chosen("python") or sys.executable
    arguments |= {
        "cores": cores,
        "processes": processes,
        "memory": chosen("memory") or f"{_GB_PER_CORE * cores}GB",
        "walltime": given.get("walltime") or (is_sites_walltime and site("walltime")) or _WALLTIME,
        # It may be a whole command, such as one that starts a container.
        "python": shlex.quote(python) if os.path.lexists(python) else python,
        "protocol": "tls://",
        "scheduler_options": {k: v for k, v in scheduler.items() if k not in _SECURE},
        "job_script_prologue": [*lines(_SHELL), *_EXPORTS],
        # Of an option that is given twice, the later holds.
        "worker_extra_args": [_NO_DASHBOARD, *lines(_WORKER_ARGUMENTS), *keys],
        "log_directory": chosen("log_directory") or None,
        "shared_temp_directory": chosen("shared_temp_directory"),
    }
    if folder := chosen("local_directory"):
        arguments["local_directory"] = _quoted_folder(str(folder))
    if not 0 < processes <= cores:
        raise SetupError(f"cluster.options.processes: a job has {cores} cores. Give 1 to {cores}.")
    _check_memory(arguments["memory"], processes, "memory" in given)
    return arguments


def key_folder(jobs: Jobs) -> Path:
    """By default the working folder, which the nodes see: jobs write their output there."""
    folder = cluster_arguments(jobs)["shared_temp_directory"] or os.curdir
    return Path(os.path.expandvars(str(folder))).expanduser()


def job_count(jobs: Jobs) -> int:
    workers = _given(jobs).get("n_workers")
    if not workers:
        return jobs.count or 1
    count = math.ceil(workers / cluster_arguments(jobs)["processes"])
    if jobs.count not in (None, count):
        raise SetupError(
            f"cluster.options.n_workers makes {count} jobs, and cluster.jobs is {jobs.count}. "
            "Keep one of them."
        )
    return count


def _given(jobs: Jobs) -> dict[str, Any]:
    named = ("cores", "walltime", "memory", "queue", "account", "interface")
    given = {name: value for name in named if (value := getattr(jobs, name)) is not None}
    options = {name.replace("-", "_"): value for name, value in jobs.options.items()}
    tables = {"cluster": given, "cluster.options": options}
    if isinstance(scheduler := options.get("scheduler_options"), Mapping):
        tables["cluster.options.scheduler_options"] = {
            name: value for name, value in scheduler.items() if name in _SECURE
        }
    for prefix, table in tables.items():
        for name, value in table.items():
            if problem := _problem(name, value):
                raise SetupError(f"{prefix}.{name}: {value!r} {problem}")
    return given | options


def _problem(name: str, value: Any) -> str | None:
    """dask-jobqueue pastes each value into the script as it is."""
    texts = value if isinstance(value, list | tuple) else [value]
    if name not in _SHELL and any(
        re.search(r"[\x00-\x1f]", t) for t in texts if isinstance(t, str)
    ):
        return "holds a line break or a control character, which would break the script. Remove it."
    if name in _WORDS and not re.fullmatch(_WORDS[name], str(value).strip()):
        return "is not one word. Remove its spaces, quotes and shell operators."
    if name in _SECURE and value not in _SECURE[name]:
        return (
            "would replace or bypass the keys that keep others out of this run. Remove it, or "
            "start a cluster of your own and join it with --scheduler."
        )
    if name == "walltime" and not re.fullmatch(
        r"(\d+-)?\d+(:\d+){0,3}|unlimited|infinite", str(value).lower()
    ):
        return 'is not a time that the queue reads. Write it as "02:00:00".'
    if name == "memory" and not re.search(r"[a-zA-Z]\s*$", str(value)):
        return f'has no unit. Write it as "{value}MB" or "{value}GB".'
    if name in ("cores", "processes", "n_workers") and not (type(value) is int and value >= 0):
        return "is not a count. Give a whole number."
    if name == "scheduler_options" and not isinstance(value, Mapping):
        return 'is not a table. Write it as { host = "NAME" }.'
    return None


def _check_memory(memory: Any, processes: int, is_given: bool) -> None:
    source = "" if is_given else " (from the site's jobqueue configuration)"
    try:
        is_enough = parse_bytes(memory) >= _LEAST_GB_PER_WORKER * processes * 10**9
    except ValueError:
        is_enough = False
    if not is_enough:
        raise SetupError(
            f"cluster.memory{source}: {memory!r} is not enough memory for a job, as each worker "
            f"needs {_LEAST_GB_PER_WORKER} GB. Give at least {_LEAST_GB_PER_WORKER * processes} "
            f'GB, such as "{_GB_PER_CORE * processes}GB".'
        )


def _site_spells_walltime(kind: str) -> bool:
    """Tells a site's half hour from dask-jobqueue's own default."""
    return bool(dask.config.get(f"jobqueue.{kind}.walltime", None, config=dask.config.collect()))


def _lines(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [str(value)]


def _quoted_folder(folder: str) -> str:
    """One word for the shell, in which only a leading ~ and variables such as $TMPDIR expand."""
    folder = re.sub(r"""^(['"])(.*)\1$""", r"\2", folder)  # As if it were typed for the shell.
    pieces = re.split(rf"(^~[\w.-]*(?:/|$)|{_VARIABLE})", folder)
    pieces[::2] = [text and shlex.quote(text) for text in pieces[::2]]
    pieces[1::2] = [f'"{name}"' if name[0] == "$" else name for name in pieces[1::2]]
    return "".join(pieces)
