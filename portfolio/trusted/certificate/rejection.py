"""The verdict against a certificate."""

from portfolio.errors import PortfolioError


class Rejected(PortfolioError):
    """The certificate does not show what it claims. The message says why."""


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)
