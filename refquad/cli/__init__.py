"""The `refquad` command: one module a subcommand, and no mathematics."""
