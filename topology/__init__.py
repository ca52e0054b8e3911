"""The optical network and routing on it. Pure: no socket, clock or Ryu."""
