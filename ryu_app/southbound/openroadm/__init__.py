"""The driver for OpenROADM devices. Only `netconf/` knows XML, SSH or the models' versions."""
