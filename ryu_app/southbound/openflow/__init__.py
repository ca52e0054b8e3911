"""The driver for OpenFlow 1.3 switches. Tags, groups, barriers and probe frames stay in here."""
