"""Runs a Ray cluster on loopback until it is killed: ray_cluster.py CLIENT_PORT CPUS_OF_EACH_NODE...

It prints the head's address when it is up. Each node's processes have its place, from 0, in RAY_NODE_PLACE.
"""

import os
import signal
import sys

from ray.cluster_utils import Cluster


def main(port: int, cpus: list[int]) -> None:
    cluster = Cluster()
    for place, count in enumerate(cpus):
        os.environ["RAY_NODE_PLACE"] = str(place)
        head = (
            {"ray_client_server_port": port, "include_dashboard": "RAY_WITH_DASHBOARD" in os.environ}
            if place == 0
            else {}
        )
        cluster.add_node(True, num_cpus=count, node_ip_address="127.0.0.1", object_store_memory=100_000_000, **head)
    print(f"Up at {cluster.address}", flush=True)
    signal.pause()


if __name__ == "__main__":
    main(int(sys.argv[1]), [int(count) for count in sys.argv[2:]])
