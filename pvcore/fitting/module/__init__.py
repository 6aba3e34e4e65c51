"""One De Soto or PVsyst model of a module, from curves, a matrix or a datasheet."""
