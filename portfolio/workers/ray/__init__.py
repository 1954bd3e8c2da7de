"""Run jobs on a Ray cluster, with the same hosts and workers as on one machine.

    RayBackend ─ Cluster ─ driver ─┬─ Agent ─ NodeJob ─ LocalBackend ─ host ─ workers
     (a job)               process └─ Agent   (a job)
                                     (a node)

Only the driver and the agents import Ray. It takes over signal handlers and standard error, and
ends a process that loses its cluster, none of which a coordinator can allow.
"""

from portfolio.workers.ray.cluster import Cluster

__all__ = ["Cluster"]
