"""The built-in optimizers. A file here is registered by its name: de_woa.py is de-woa."""
