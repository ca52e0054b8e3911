"""msgpack-RPC: the server, the client, and the orders and shapes that they exchange."""
