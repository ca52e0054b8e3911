"""The devices' sessions. They run in a process of their own, so neither SSH nor XML holds up the loop."""
