"""The ``mutfix`` command."""
