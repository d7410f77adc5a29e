"""A SLURM cluster of four nodes, in namespaces that nothing outside can reach."""

import os
import re
from pathlib import Path

from harness import ENGINE, HYDRA, wait_until
from namespaces import Namespaces

CONFIGURATION = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
SlurmUser=root
# A requeued job waits until its old credential has expired.
AuthInfo=socket={folder}/munge.socket,cred_expire=5
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool/%n
TmpFS={folder}/spool/%n
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/%n.pid
SlurmctldLogFile={folder}/slurmctld.log
SlurmdLogFile={folder}/%n.log
MailProg=/bin/true
MpiDefault=none
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1,sched_min_interval=0
SlurmdParameters=config_overrides
NodeName=node[1-4] NodeAddr=127.0.0.1 Port=[7001-7004] CPUs=64
PartitionName=all Nodes=ALL Default=YES
"""

DAEMONS = """
set -e
hostname localhost
ip link set lo up
# With no address but 127.0.0.1, the resolver takes the machine to have no IPv4.
ip address add 127.0.0.2/8 dev lo
# The daemons of Open MPI 5 do not talk over a loopback.
ip link add eth0 up type veth peer name eth1
ip link set eth1 up
ip address add 10.0.0.1/24 dev eth0
munged --force --key-file=munge.key --socket="$PWD/munge.socket" --pid-file="$PWD/munged.pid" \\
  --seed-file="$PWD/munged.seed" --log-file="$PWD/munged.log"
echo 127.0.0.1 localhost node1 node2 node3 node4 >hosts
mount --bind hosts /etc/hosts
slurmctld -D &
for node in node1 node2 node3 node4; do
  mkdir spool/$node
  unshare --uts sh -c "hostname $node && exec slurmd -D -N $node" &
done
touch started
wait
"""


class PrivateSlurm(Namespaces):
    def __init__(self, folder):
        for name in ("state", "spool"):
            (folder / name).mkdir()
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder))
        (folder / "munge.key").touch(0o600)
        (folder / "munge.key").write_bytes(os.urandom(128))
        env = {"SLURM_CONF": folder / "slurm.conf", "PNSURVEY": ENGINE}
        env["OMPI_MCA_oob_tcp_if_include"] = "eth0"
        if HYDRA:
            env["SLURM_MPI_TYPE"] = "pmi2"
        programs = ["slurmctld", "slurmd", "sbatch", "munged"]
        super().__init__("a private SLURM", programs, DAEMONS, folder, env)

    def wait_until_idle(self):
        def idle():
            return self.run("sinfo", "-h", "-o", "%t", code=None).out == "idle\n"

        wait_until(lambda: self.has_started() and idle(), f"SLURM; its logs are in {self.folder}")

    def submit(self, *words, **options):
        return Job(self, int(self.run("sbatch", "--parsable", *words, **options).out))

    def type_in(self, commands, **options):
        """Runs shell commands that submit one job. Returns that, and what they print."""
        out = self.run("bash", "-euc", commands, **options).out
        return Job(self, int(re.search(r"Submitted batch job (\d+)", out)[1])), out


class Job:
    def __init__(self, slurm, number):
        self.slurm, self.number = slurm, number

    def __getitem__(self, field):
        shown = self.slurm.run("scontrol", "show", "job", self.number).out
        return re.search(rf"\b{field}=(.*?)( \w+=|\s*$)", shown, re.MULTILINE)[1]

    @property
    def log(self):
        path = Path(self["StdOut"])
        return path.read_text() if path.exists() else ""

    def cancel(self, *options):
        self.slurm.run("scancel", *options, self.number)

    def finish(self, code):
        """Waits for the job's last end and checks its exit code, unless that is None."""
        wait_until(lambda: self["JobState"] in ("COMPLETED", "FAILED", "CANCELLED"), "the job")
        assert code is None or self["ExitCode"] == f"{code}:0", self.log
        return self
