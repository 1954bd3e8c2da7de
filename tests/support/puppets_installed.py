"""Importing this replaces the real members for good, so only a fork server should."""

import sys
import types

from tests.support import puppets

puppets.install(
    types.SimpleNamespace(
        setitem=type(sys.modules).__setitem__,
        setattr=lambda target, name, value, raising: setattr(target, name, value),
    )
)
