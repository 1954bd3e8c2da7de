"""An exact search over symbolic times. docs/zones.md has the method and the argument."""
