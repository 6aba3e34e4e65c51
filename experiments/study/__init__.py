"""The study file: its keys, their checks, and the bundled studies."""
