"""What the daemon and its client share: addresses, and the way to and from messages."""
