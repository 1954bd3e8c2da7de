"""The checker of proofs by tours. `proofs/tours.py` says how its parts fit together."""
