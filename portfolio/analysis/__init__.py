"""What is worked out once a job, for all members to share."""
