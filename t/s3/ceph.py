"""Run a Ceph object gateway on loopback, for tests: ceph.py DIR OWNER-PID

The cluster is one monitor, one OSD that keeps its objects in memory, and the gateway. Its files go
in DIR. Once it answers, this prints the endpoint and its keys, and returns. The daemons stay until
DIR/ceph.conf is deleted or the process OWNER-PID ends, so a killed test leaves none behind.
"""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import time
import uuid
from pathlib import Path

from lifetime import detach, wait_for_end

KEY_ID = "TESTKEYID0123"
SECRET = "test/secret+0123456789"
START_SECONDS = 120
PR_SET_PDEATHSIG = 1


def free_ports(count: int) -> list[int]:
    sockets = [socket.create_server(("127.0.0.1", 0)) for _ in range(count)]
    ports = [each.getsockname()[1] for each in sockets]
    for each in sockets:
        each.close()
    return ports


def configuration(home: Path, cluster: str, monitor: str, port: int) -> str:
    settings = {
        "fsid": cluster,
        "mon_host": monitor,
        # Nothing listens beyond loopback, so the daemons need not know each other's keys.
        "public_network": "127.0.0.0/8",
        "ms_bind_msgr1": "false",
        "ms_mon_client_mode": "crc",
        "keyring": os.devnull,
        **{f"auth_{party}_required": "none" for party in ("cluster", "service", "client")},
        # Nothing is written outside `home`.
        **{f"{daemon}_data": home / daemon for daemon in ("mon", "osd", "rgw")},
        "run_dir": home,
        "crash_dir": home,
        "admin_socket": "",
        "log_file": home / "$name.log",
        "mon_cluster_log_file": home / "cluster.log",
        # One copy of everything, in memory, and no waiting for peers.
        "osd_objectstore": "memstore",
        "memstore_device_bytes": 8 << 30,
        "osd_crush_chooseleaf_type": 0,
        "osd_pool_default_size": 1,
        "osd_pool_default_pg_num": 1,
        "osd_pool_default_pg_autoscale_mode": "off",
        "paxos_min_wait": 0.001,
        "paxos_propose_interval": 0.01,
        "mon_data_avail_crit": 0,
        "rgw_enable_apis": "s3",
        "rgw_frontends": f"beast endpoint=127.0.0.1:{port} tcp_nodelay=1",
        # BUCKET.localhost names a bucket.
        "rgw_dns_name": "localhost",
    }
    lines = [f"{name} = {value}" for name, value in settings.items()]
    addresses = ["public_addr = 127.0.0.1", "cluster_addr = 127.0.0.1"]
    return "\n".join(["[global]", *lines, "[osd]", *addresses, ""])


def die_with_parent() -> None:
    ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)


class Cluster:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.conf = home / "ceph.conf"
        self.log = (home / "start.log").open("w")
        self.daemons: list[subprocess.Popen[bytes]] = []

    def spawn(self, *command: str) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=self.log,
            stderr=self.log,
            env={**os.environ, "CEPH_CONF": str(self.conf)},
            preexec_fn=die_with_parent,
        )

    def run(self, *command: str) -> None:
        if self.spawn(*command).wait(START_SECONDS):
            raise RuntimeError(f"{command[0]} failed: see {self.log.name}")

    def await_port(self, port: int) -> None:
        deadline = time.monotonic() + START_SECONDS
        while time.monotonic() < deadline and all(each.poll() is None for each in self.daemons):
            try:
                with socket.create_connection(("127.0.0.1", port), START_SECONDS) as probe:
                    probe.sendall(b"GET / HTTP/1.0\r\n\r\n")
                    if probe.recv(5) == b"HTTP/":
                        return
            except ConnectionError:
                pass
            time.sleep(0.05)
        raise RuntimeError(f"the gateway did not start: see the logs in {self.home}")

    def start(self) -> str:
        port, monitor_port = free_ports(2)
        cluster, osd = str(uuid.uuid4()), str(uuid.uuid4())
        monitor, monmap = f"v2:127.0.0.1:{monitor_port}", str(self.home / "monmap")
        for daemon in ("mon", "osd", "rgw"):
            (self.home / daemon).mkdir()
        self.conf.write_text(configuration(self.home, cluster, monitor, port))

        self.run("monmaptool", "--create", "--fsid", cluster, "--addv", "a", f"[{monitor}]", monmap)
        self.run("ceph-mon", "--id", "a", "--mkfs", "--monmap", monmap)
        self.daemons.append(self.spawn("ceph-mon", "--id", "a", "-f"))
        self.run("ceph", "osd", "new", osd)
        self.run("ceph-osd", "--id", "0", "--mkfs", "--osd-uuid", osd)
        self.daemons.append(self.spawn("ceph-osd", "--id", "0", "-f"))
        user = ["--uid=test", "--display-name=test", f"--access-key={KEY_ID}", f"--secret={SECRET}"]
        self.run("radosgw-admin", "user", "create", *user)
        self.daemons.append(self.spawn("radosgw", "--name", "client.rgw", "-f"))
        self.await_port(port)
        return f"http://127.0.0.1:{port}"

    def stop(self) -> None:
        for daemon in reversed(self.daemons):
            daemon.kill()
            daemon.wait()


def main() -> None:
    home, owner = Path(sys.argv[1]).resolve(), int(sys.argv[2])
    home.mkdir(parents=True)
    announce = detach()
    cluster = Cluster(home)
    try:
        announce(f"{cluster.start()} {KEY_ID} {SECRET}")
        wait_for_end(cluster.conf, owner)
    finally:
        cluster.stop()


if __name__ == "__main__":
    main()
