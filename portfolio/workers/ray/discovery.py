"""Find the cluster that `--ray auto` means. Only the driver may call this: it imports Ray."""

from portfolio.errors import PortfolioError


def running_cluster() -> str:
    """The head's address, for the cluster that has a node on this machine.

    Ray itself believes the file that the last `ray start` wrote, and would try for minutes to
    reach a cluster that is long gone. Here that file only chooses among those that are running.
    """
    from ray._private import services

    running: list[str] = sorted(services.find_gcs_addresses())  # type: ignore[no-untyped-call]
    if not running:
        raise PortfolioError("no Ray node is running on this machine")
    if len(running) == 1:
        return running[0]
    if (latest := services.find_bootstrap_address(None)) in running:
        return str(latest)
    raise PortfolioError(f"several clusters run here, so name one: {', '.join(running)}")
