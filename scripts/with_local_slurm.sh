#!/usr/bin/env bash
# Usage: scripts/with_local_slurm.sh COMMAND...
#
# Starts a one-node SLURM on loopback, runs COMMAND, and removes SLURM's config and state again.
# It has no authentication, so any local user can run jobs as root: use a throwaway machine.
set -euo pipefail
export PATH="$PATH:/usr/sbin"

# Job steps lose SLURM_CONF, so the config has to be in the default place.
config=/etc/slurm/slurm.conf

refuse() {
    echo "with_local_slurm: $1" >&2
    exit 1
}

[ $# -gt 0 ] || refuse "give a command to run"
for existing in "${SLURM_CONF:-}" "$config" /etc/slurm-llnl/slurm.conf /run/slurm/conf; do
    [ ! -e "$existing" ] || refuse "$existing exists: this machine has a SLURM of its own"
done
[ "$(id -u)" = 0 ] || refuse "needs root, to write $config"
type slurmctld slurmd sbatch >/dev/null 2>&1 || refuse "install slurmctld, slurmd and slurm-client"
# The daemons listen on the address of the host's name.
node=$(hostname -s)
[[ $(getent ahostsv4 "$(hostname)") == 127.* ]] || refuse "$node does not resolve to loopback"

state=$(mktemp -d)
daemons=()

stop() {
    set +e
    if [ ${#daemons[@]} -gt 0 ]; then
        timeout 10 scancel --partition=local
        for _ in $(seq 30); do
            [ -n "$(timeout 5 squeue --noheader)" ] || break
            sleep 1
        done
        kill "${daemons[@]}"
        wait "${daemons[@]}"
    fi
    rm -rf "$config" "$state"
}
trap stop EXIT
trap 'exit 130' INT TERM HUP

mkdir -p "$(dirname "$config")" "$state/controller" "$state/node"
cat >"$config" <<EOF
# Written by binarygfh's scripts/with_local_slurm.sh. Delete it if that is no longer running.
ClusterName=local
SlurmctldHost=$node(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
AuthType=auth/none
CredType=cred/none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SlurmUser=root
SlurmdParameters=config_overrides
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0
ReturnToService=2
MinJobAge=600
StateSaveLocation=$state/controller
SlurmdSpoolDir=$state/node
SlurmctldPidFile=$state/slurmctld.pid
SlurmdPidFile=$state/slurmd.pid
NodeName=$node NodeAddr=127.0.0.1 CPUs=$(nproc) RealMemory=$(awk '/MemTotal/ {print int($2 / 1024)}' /proc/meminfo)
PartitionName=local Nodes=$node Default=YES MaxTime=INFINITE State=UP
EOF

slurmctld -D >"$state/slurmctld.log" 2>&1 &
daemons+=($!)
slurmd -D -N "$node" >"$state/slurmd.log" 2>&1 &
daemons+=($!)

for attempt in $(seq 60); do
    [ "$(sinfo --noheader --format=%T 2>/dev/null)" != idle ] || break
    if [ "$attempt" = 60 ] || ! kill -0 "${daemons[@]}" 2>/dev/null; then
        tail -n 20 "$state"/*.log >&2
        refuse "SLURM did not start"
    fi
    sleep 1
done

BINARYGFH_LOCAL_SLURM=1 "$@"
