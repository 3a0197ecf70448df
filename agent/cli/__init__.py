"""The `catvmon` command: one module for each subcommand."""
