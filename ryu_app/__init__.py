"""The controller. `ryu-manager ryu_app.app` loads it."""
