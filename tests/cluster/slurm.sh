#!/usr/bin/env bash
# Runs a small forecasting grid on a SLURM of three hosts, kills a node in the middle of a training
# job and later Snakemake, and checks what the same command then does. See docs/cluster.md.
# For a disposable Debian machine, as root, after `make install`:
#
#   apt-get install slurmctld slurmd slurm-client munge iproute2
#   tests/cluster/slurm.sh NEW_WORK_FOLDER
#
# Each host has its own network, name, processes and /tmp. Nothing else can reach their network.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
mkdir "${1:?name a work folder that does not exist yet}"
work=$(cd "$1" && pwd)
tables=(forecast/{scores,summed,leaderboard}.csv)
export PATH="$checkout/.venv/bin:$PATH"
cd "$work"

hosts=(login node1 node2)
declare -A address=([login]=10.77.0.1 [node1]=10.77.0.2 [node2]=10.77.0.3)
declare -A first_process=() # of each host; killing it ends all the others
namespaces=()

clean_up() {
    for host in "${!first_process[@]}"; do kill -KILL "${first_process[$host]}" || true; done
    wait
    for name in "${namespaces[@]}"; do ip netns delete "$name"; done
}
trap clean_up EXIT

fail() {
    echo "FAILED: $*. The logs are in $work." >&2
    exit 1
}

# await WHAT COMMAND...: repeats the command until it succeeds.
await() {
    local what=$1 deadline=$((SECONDS + 1200))
    shift
    until "$@" >/dev/null 2>&1; do
        ((SECONDS < deadline)) || fail "never saw that $what"
        sleep 1
    done
    echo "[$SECONDS s] $what"
}

on() {
    nsenter --target "${first_process[$1]}" --net --uts --mount --pid --wdns="$work" "${@:2}"
}

make_network() {
    for host in "${hosts[@]}"; do
        ip netns add "icualarms-$$-$host"
        namespaces+=("icualarms-$$-$host")
        ip -n "icualarms-$$-$host" link set lo up
        echo "${address[$host]} $host" >>etc/hosts
    done
    local login=icualarms-$$-login
    ip -n "$login" link add switch type bridge
    ip -n "$login" address add "${address[login]}/24" dev switch
    ip -n "$login" link set switch up
    for node in node1 node2; do
        ip -n "$login" link add "$node" type veth peer name eth0 netns "icualarms-$$-$node"
        ip -n "$login" link set "$node" master switch up
        ip -n "icualarms-$$-$node" address add "${address[$node]}/24" dev eth0
        ip -n "icualarms-$$-$node" link set eth0 up
    done
}

# The first process of a host. Of what lies in /tmp, it keeps the work folder and the checkout.
be_host() {
    local host=$1 work=$2 own=$2/hosts/$1
    hostname "$host"
    mount --bind "$work/etc/hosts" /etc/hosts
    mount --bind "$work/etc" /etc/slurm
    mount -t tmpfs -o mode=1777 tmpfs "$own"
    for shared in "${@:2}"; do
        if [[ $shared == /tmp/* ]]; then
            mkdir -p "$own/${shared#/tmp/}"
            mount --bind "$shared" "$own/${shared#/tmp/}"
        fi
    done
    mount --rbind "$own" /tmp
    mkdir /tmp/spool
    mkfifo /tmp/never
    touch "$work/hosts/$host.up"
    read -r <>/tmp/never
}

boot() {
    mkdir -p "hosts/$1"
    nsenter --net="/run/netns/icualarms-$$-$1" \
        unshare --uts --mount --pid --fork --mount-proc --kill-child \
        bash -ec "$(declare -f be_host); be_host \"\$@\"" - "$1" "$work" "$checkout" \
        2>"hosts/$1.log" &
    local parent=$!
    await "$1 is up" test -e "hosts/$1.up"
    first_process[$1]=$(pgrep --parent "$parent")
}

mkdir etc state gates
echo "127.0.0.1 localhost" >etc/hosts
cat >etc/slurm.conf <<CONF
ClusterName=test
SlurmctldHost=login
SlurmUser=root
AuthInfo=socket=$work/munge.socket,cred_expire=20
StateSaveLocation=$work/state
SlurmdSpoolDir=/tmp/spool
SlurmctldPidFile=/tmp/slurmctld.pid
SlurmdPidFile=/tmp/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdTimeout=30
# Without an accounting database, squeue has to remember finished jobs.
MinJobAge=86400
SlurmdParameters=config_overrides
NodeName=node[1-2] CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES MaxTime=INFINITE State=UP
CONF
(umask 077 && head -c 1024 /dev/urandom >munge.key)
cp "$checkout"/tests/cluster/{site.yaml,mine.py} .

make_network
for host in "${hosts[@]}"; do boot "$host"; done
on login munged --foreground --force --key-file="$work/munge.key" --socket="$work/munge.socket" \
    --pid-file=/tmp/munged.pid --seed-file=/tmp/munged.seed &>munged.log &
await "munge listens" test -S munge.socket
on login slurmctld -D -c &>slurmctld.log &
for node in node1 node2; do on "$node" slurmd -D &>"$node.log" & done
idle() { [[ $(on login sinfo --noheader --states=idle --format=%D) == 2 ]]; }
await "both nodes are idle" idle

snakemake=(snakemake --snakefile "$checkout/Snakefile")
settings=(--configfile site.yaml --config)
submit() {
    on login sh -c 'echo $$ >snakemake.pid && exec "$@"' - \
        "${snakemake[@]}" "${tables[@]/#/cluster/}" --profile "$checkout/profiles/slurm" \
        --slurm-status-command squeue --slurm-no-account --seconds-between-status-checks 2 \
        --slurm-init-seconds-before-status-checks 2 "${settings[@]}" results=cluster
}
slurm_jobs() { on login squeue --noheader --states="$1" --format="$2"; }
has_state() { slurm_jobs "$2" %i | grep -qx "$1"; }
holds() { (($(find gates -name "*.$1" | wc -l) >= $2)) || ! kill -0 "$run"; }

# Each setting of the user's network stops halfway through its training while its gate is shut.
touch gates/{2,3,4}
submit &>first.log &
run=$!
await "a network is halfway through its training" holds 'node?' 1
held=$(find gates -name '*.node?' -print -quit)
[[ $held ]] || fail "the first run ended early"
dead=${held##*.} lost_job=$(<"$held")
alive=node$((3 - ${dead#node}))
kill -KILL "${first_process[$dead]}"
unset "first_process[$dead]"
echo "Killed $dead under job $lost_job."
await "SLURM has taken that job off $dead" grep -qi "requeue.*JobId=$lost_job\b" slurmctld.log

# The other node has room for two of the three, so at the second kill the third is in the queue.
await "two networks are halfway on $alive" holds "$alive" 2
on login kill -KILL "$(<snakemake.pid)"
wait "$run" && fail "the first run was not killed"
echo "Killed Snakemake, with these jobs left:"
slurm_jobs RUNNING,PENDING '  %i %T %k'
held=$(find gates -name "*.$alive" -print -quit)
rm "${held%.*}"
await "job $(<"$held") has finished unseen" has_state "$(<"$held")" COMPLETED
grep -rl 'Finished in' cluster/logs | xargs sha256sum >finished.sha256

submit &>second.log &
run=$!
await "the same command waits for the other jobs" grep -q '^Waiting for an interrupted' second.log
rm -f gates/{2,3,4}
wait "$run" || fail "the second run failed"

sha256sum --check --quiet finished.sha256 || fail "a finished job ran again"
twice=$(slurm_jobs COMPLETED %k | sort | uniq -d)
[[ -z $twice ]] || fail "SLURM completed these twice: $twice"
has_state "$lost_job" COMPLETED || fail "the dead node's job was not run again"
slurm_jobs COMPLETED %m | grep -qx 1234M || fail "the model's mem_mb did not reach SLURM"
[[ $(slurm_jobs all %k) != *rule_forecast_scores* ]] || fail "a local job went to SLURM"
grep -q "submitted with SLURM jobid $lost_job " first.log || fail "a job's id was not shown"

"${snakemake[@]}" "${tables[@]/#/local/}" --cores 1 "${settings[@]}" results=local &>local.log ||
    fail "the local run failed"
for table in "${tables[@]}"; do
    cmp "cluster/$table" "local/$table" || fail "$table differs from the local run's"
done
(($(grep -c '^Net(' cluster/forecast/leaderboard.csv) == 3)) || fail "a network has no score"
echo "$(slurm_jobs COMPLETED %i | wc -l) SLURM jobs completed, none twice," \
    "and the scores equal the local ones."
