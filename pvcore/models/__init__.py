"""The diode models as compiled objectives."""
