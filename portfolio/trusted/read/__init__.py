"""From the bytes of PDDL and SAS+ files to a lifted model."""
