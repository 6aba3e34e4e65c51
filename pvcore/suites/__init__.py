"""Generated problems, and the benchmark suites."""
