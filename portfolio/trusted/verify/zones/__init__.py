"""The parts of the check of a `zones` proof. docs/internals/zones.md has the argument."""
