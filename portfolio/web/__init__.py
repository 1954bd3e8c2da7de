"""The daemon over HTTP: its jobs as JSON, the protocols of editors, and a live page."""
