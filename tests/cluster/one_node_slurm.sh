#!/usr/bin/env bash
# Runs the quick preset through real sbatch jobs on a one-node SLURM on loopback, with named data
# sets and a user's model for each task, and compares the scores with those of a local run. For a
# disposable Debian machine, as root, after `make install`:
#
#   apt-get install slurmctld slurmd slurm-client munge
#   tests/cluster/one_node_slurm.sh WORK_FOLDER
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
mkdir -p "${1:?name a work folder}"
work=$(cd "$1" && pwd)
export PATH="$checkout/.venv/bin:$PATH"

# Jobs do not inherit SLURM_CONF, so the file has to lie in its default place.
conf=/etc/slurm/slurm.conf
if [ -e "$conf" ]; then
    echo "$conf exists: this machine may belong to a real cluster." >&2
    exit 1
fi
daemons=()
trap 'kill "${daemons[@]}" 2>/dev/null; wait; rm -f "$conf"' EXIT

node=$(hostname -s)
mkdir -p "$work"/{state,spool}
cat >"$conf" <<CONF
ClusterName=loopback
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket=$work/munge.socket
StateSaveLocation=$work/state
SlurmdSpoolDir=$work/spool
SlurmctldPidFile=$work/slurmctld.pid
SlurmdPidFile=$work/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
JobCompType=jobcomp/filetxt
JobCompLoc=$work/jobs.txt
# Without an accounting database, squeue has to remember finished jobs.
MinJobAge=86400
SlurmdParameters=config_overrides
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=8000
PartitionName=main Nodes=$node Default=YES MaxTime=INFINITE State=UP
CONF

start() {
    "$@" >"$work/$1.log" 2>&1 &
    daemons+=($!)
    sleep 2
}
(umask 077 && head -c 1024 /dev/urandom >"$work/munge.key")
start munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file="$work/munged.pid" --seed-file="$work/munged.seed"
start slurmctld -D -c
start slurmd -D
sinfo

cd "$work"
cp "$checkout"/tests/cluster/{site.yaml,mine.py} .
icualarms run data/simulated/{CHARTEVENTS.csv,challenge2015,mimic2} --cores 2 --config results=data
python - <<'PYTHON'
import pandas as pd

events = pd.read_csv("data/simulated/CHARTEVENTS.csv", low_memory=False).rename(columns=str.lower)
rates = events.loc[events["itemid"] == 220045, ["icustay_id", "charttime", "valuenum"]].dropna()
rates.set_axis(["bed", "when", "pulse"], axis=1).astype({"bed": int}).to_csv("ward.csv", index=False)
PYTHON

icualarms run --profile profiles/slurm --slurm-status-command squeue --slurm-no-account \
    --slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2 \
    --configfile site.yaml --config results=cluster
icualarms run --cores 2 --configfile site.yaml --config results=local

for table in {forecast,attention,shapelets,triage}/scores.csv {forecast,triage}/leaderboard.csv \
    forecast/new_alarms.csv; do
    cmp "cluster/$table" "local/$table"
done
grep -q '^Drift,.*ward' cluster/forecast/leaderboard.csv
grep -q '^Spread,.*other' cluster/triage/leaderboard.csv
grep -q 'mem=1234M' jobs.txt
completed=$(grep -c JobState=COMPLETED jobs.txt)
echo "$completed sbatch jobs completed, and all scores equal the local ones."
