"""The format of a certificate, for its writer and its checkers. See docs/internals/proofs.md."""
