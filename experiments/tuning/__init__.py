"""What tuning searches, what it records, and what its outcome means."""
