"""A Ray cluster as a source of back ends."""

from portfolio.workers.ray.backend import RayBackend
from portfolio.workers.ray.connection import Connection


class Cluster(Connection):
    """A connection that hands each job a back end of its own."""

    def backend(self) -> RayBackend:
        return RayBackend(self)
