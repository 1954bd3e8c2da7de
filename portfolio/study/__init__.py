"""What `portfolio encode` and `portfolio analyze` work out."""
