#!/usr/bin/env bash
# Run a command on a machine called head, beside node1 and node2, with SSH and SLURM between them.
# All three are namespaces with no route out. Their processes, mounts and keys end with the command.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin
if [ $$ != 1 ]; then
    for program in ip sshd mpiexec munged slurmctld slurmd; do
        command -v $program >/dev/null || { echo "$program is missing: see test-clusters in the Makefile." >&2; exit 2; }
    done
    exec unshare --net --mount --uts --pid --fork --kill-child --mount-proc bash "$0" "$@"
fi

mount -t tmpfs -o mode=755 none /run
mkdir -p /run/{sshd,munge,site}
site=/run/site
hostname head
printf '127.0.0.1 localhost\n10.77.0.10 head\n10.77.0.1 node1\n10.77.0.2 node2\n' >$site/hosts
mount --bind $site/hosts /etc/hosts
ip link set lo up
ip link add switch up type bridge
ip address add 10.77.0.10/24 dev switch

ssh-keygen -q -t ed25519 -N '' -f $site/key
printf '* %s\n' "$(cat $site/key.pub)" >$site/known_hosts
printf 'IdentityFile %s/key\nUserKnownHostsFile %s/known_hosts\nBatchMode yes\n' $site $site >$site/ssh_config
mount --bind $site/ssh_config /etc/ssh/ssh_config
printf 'HostKey %s/key\nAuthorizedKeysFile %s/key.pub\nPidFile none\nUsePAM yes\nSubsystem sftp internal-sftp\n' \
    $site $site >$site/sshd_config

(umask 077 && head -c 256 /dev/urandom >$site/munge.key)
munged --force --key-file $site/munge.key --log-file $site/munge.log --seed-file $site/munge.seed
export SLURM_CONF=$site/slurm.conf
cat >$SLURM_CONF <<END
ClusterName=test
SlurmctldHost=head
SlurmUser=root
StateSaveLocation=$site/state
SlurmdSpoolDir=$site/spool-%n
SlurmdPidFile=$site/%n.pid
SlurmdLogFile=$site/%n.log
SlurmctldLogFile=$site/head.log
ProctrackType=proctrack/linuxproc
SlurmdParameters=config_overrides
MpiDefault=none
NodeName=node[1-2] CPUs=1
PartitionName=main Nodes=ALL Default=YES
END
slurmctld

for number in 1 2; do
    node=node$number
    ip netns add $node
    ip link add $node up master switch type veth peer name cable netns $node
    ip -n $node address add 10.77.0.$number/24 dev cable
    ip -n $node link set lo up
    ip -n $node link set cable up
    nsenter --net=/run/netns/$node unshare --uts sh -c "hostname $node && $(command -v sshd) -f $site/sshd_config && slurmd"
done

OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "$@"
