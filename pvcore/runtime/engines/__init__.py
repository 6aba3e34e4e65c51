"""The ways in which an optimizer's code is run: compiled, plain Python, or from a file."""
