"""The `pmc-registration` command. NumPy and all that is heavy load inside a command, so --help is quick."""
