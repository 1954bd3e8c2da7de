"""A CDCL solver in kernels, for many workers on one formula.

python-sat's solvers show what they learn only as the text of a proof, without its glue, and never
forget a clause that they are given. This one exports by glue, and treats imports as its own lemmas.
Every step is implied by unit propagation, so the proofs of several copies can be interleaved.
"""
