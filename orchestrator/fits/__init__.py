"""The parts of ``pvbench fit``: its inputs, the batch, and the forms of its output."""
