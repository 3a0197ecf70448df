"""A snapshot as plain data, for the commands, the API and the pages alike."""
