"""`driver.py` says what control asks of devices. Each folder does that for one kind of device."""
