"""The parts of the check of a `zones` proof. docs/zones.md has the argument."""
