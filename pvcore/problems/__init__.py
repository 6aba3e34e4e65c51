"""What an optimizer minimizes: problems, search spaces and the built-in curves."""
