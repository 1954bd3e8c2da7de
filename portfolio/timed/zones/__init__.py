"""An exact search over symbolic times. docs/internals/zones.md has the method and the argument."""
