#!/usr/bin/env bash
# Fly a campaign through a real single-node SLURM, and compare its store with a local run's.
#
#     apt-get install slurmctld slurmd slurm-client munge iproute2
#     sudo tests/cluster/slurm.sh .venv/bin/python
#
# Everything runs in network and process namespaces of its own, which hold only loopback, and
# keeps its files in a temporary folder. A SLURM that the machine already runs is not touched.
set -euo pipefail

if [[ ${1-} != --inside ]]; then
    python=$(command -v "${1:-python3}")
    exec unshare --net --pid --fork --kill-child --mount-proc \
        bash "$0" --inside "$(realpath --no-symlinks "$python")"
fi
python=$2
ip link set lo up
# SLURM resolves names with AI_ADDRCONFIG, which wants an address other than 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
work=$(mktemp -d)
trap 'status=$?; [[ $status == 0 ]] || tail -n 20 "$work"/*.log "$work"/*.out; rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
mkdir state spool

wait_until() {
    for _ in $(seq 600); do "$@" && return; sleep 0.2; done
    echo "Gave up waiting for: $*" >&2
    return 1
}

mungekey --create --keyfile munge.key
munged --force --key-file "$work/munge.key" --socket "$work/munge.socket" \
    --pid-file "$work/munge.pid" --log-file "$work/munge.log" --seed-file "$work/munge.seed"

export SLURM_CONF=$work/slurm.conf
cat >"$SLURM_CONF" <<CONF
ClusterName=perilune
SlurmctldHost=$(hostname -s)(127.0.0.1)
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
SlurmctldLogFile=$work/slurmctld.log
SlurmdLogFile=$work/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=node NodeHostname=$(hostname -s) NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=short Nodes=node Default=YES State=UP
CONF
slurmctld
slurmd -N node
node_is_idle() { [[ $(sinfo --noheader --format %t) == idle ]]; }
wait_until node_is_idle

perilune() { "$python" -m campaign "$@"; }
perilune init >/dev/null
perilune run campaign.toml --cases 1000 --out local.zarr >/dev/null
cat >>campaign.toml <<'TOML'

[cluster]
kind = "slurm"
queue = "short"
jobs = 2
walltime = "00:10:00"
batch_size = 16
options = { scheduler_options = { host = "127.0.0.1" }, worker_extra_args = ["--host", "127.0.0.1"] }
TOML
echo 'raise SystemExit("a module of the user was imported")' >models.py
perilune run campaign.toml --cases 1000 --out slurm.zarr &
run=$!

has_results() { perilune status slurm.zarr 2>/dev/null | grep -q arrived; }
wait_until has_results
victim=$(squeue --noheader --states R --format %i | sed -n 1p)
scancel "$victim"
wait "$run"

diff --recursive local.zarr slurm.zarr
queue_is_empty() { [[ -z $(squeue --noheader) ]]; }
wait_until queue_is_empty
echo "Passed: with job $victim cancelled in mid-run, SLURM's store equals the local one."
