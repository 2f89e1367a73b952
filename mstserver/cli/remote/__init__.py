"""The commands that talk to a server, all through the Python client. `connection` has what they share."""
