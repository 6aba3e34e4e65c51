"""Steps that several built-in optimizers share, by family."""
