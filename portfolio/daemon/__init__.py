"""`portfolio serve`: service (gRPC) → manager (queue) → runs (threads) → store (SQLite)."""
