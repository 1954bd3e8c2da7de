"""What all encodings share: their interface, blocks of clauses, and DIMACS text."""
