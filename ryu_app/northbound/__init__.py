"""msgpack-RPC: the server, the client and the shapes that they exchange."""
