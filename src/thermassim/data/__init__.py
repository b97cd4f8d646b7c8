"""The typed values that stages pass to each other. Nothing here reads or writes a file."""
