"""Messages of the protocol, written by generate.py."""
