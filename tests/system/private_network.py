"""Three nodes with a network namespace and a name each, on one switch and one file system."""

from harness import HYDRA, mpirun, wait_until
from namespaces import Namespaces

NODES = ("node1", "node2", "node3")

CABLING = """
set -e
mount -t tmpfs tmpfs /run
echo 127.0.0.1 localhost >hosts
ip link add switch up type bridge
for k in 1 2 3; do
  ip netns add node$k
  ip link add node$k up master switch type veth peer name eth0 netns node$k
  ip -n node$k address add 10.0.0.$k/24 dev eth0
  ip -n node$k link set eth0 up
  ip -n node$k link set lo up
  echo 10.0.0.$k node$k >>hosts
  mkdir node$k
done
mount --bind hosts /etc/hosts
touch started
while :; do sleep 1; done
"""

LOG_IN = """#!/bin/sh
node=$1
shift
export TMPDIR=$(dirname "$0")/$node
exec nsenter --net=/run/netns/$node unshare --uts --ipc sh -c 'hostname $0 && exec "$@"' $node "$@"
"""

# As with ssh, the command outlives its caller.
REMOTE_SHELL = """#!/bin/sh
while [ "${1#-}" != "$1" ]; do shift; done
node=$1
shift
cd=$(dirname "$0")
exec setsid --fork --wait "$cd/log_in" $node sh -c "$*" >>"$cd/$node.log" 2>&1
"""

IN_PLACE_OF_SSH = (
    "OMPI_MCA_plm_rsh_agent",
    "PRTE_MCA_plm_ssh_agent",
    "HYDRA_LAUNCHER_EXEC",
    "I_MPI_HYDRA_BOOTSTRAP_EXEC",
)


class PrivateNetwork(Namespaces):
    def __init__(self, folder):
        for name, text in (("log_in", LOG_IN), ("remote_shell", REMOTE_SHELL)):
            (folder / name).write_text(text)
            (folder / name).chmod(0o755)
        env = dict.fromkeys(IN_PLACE_OF_SSH, folder / "remote_shell") | {
            "OMPI_MCA_oob_tcp_if_include": "eth0",
            "OMPI_MCA_btl_tcp_if_include": "eth0",
            "UCX_TLS": "tcp,self",
            "FI_PROVIDER": "tcp",
        }
        super().__init__("a private network", [], CABLING, folder, env)
        wait_until(self.has_started, "the network")

    def launcher(self, nodes=NODES):
        """The words that start a rank on each of these nodes, from the first."""
        hosts = ["-hosts" if HYDRA else "--host", ",".join(nodes)]
        unbound = [] if HYDRA else ["--bind-to", "none"]
        words = mpirun(len(nodes), *hosts, *unbound, transport="tcp")
        return [*self.inside(), self.folder / "log_in", nodes[0], *words]

    def set_link(self, node, state):
        """At the switch, so that no node is told."""
        self.run("ip", "link", "set", node, state)

    def signal_all(self, node, name):
        self.run("sh", "-c", f"kill -s {name} $(ip netns pids {node})", code=None)

    def is_empty(self, node):
        return not self.run("ip", "netns", "pids", node).out
