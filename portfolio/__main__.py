"""`python -m portfolio`."""

from portfolio.cli.main import run

run()
