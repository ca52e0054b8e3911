"""Emulated OpenROADM devices. They share no configuration-building code with the driver, and so can judge it."""
