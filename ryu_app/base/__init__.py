"""What every other part stands on: tasks, events, sockets, and Ryu or os-ken."""
