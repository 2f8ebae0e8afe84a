"""The `rsm` command, one subcommand a file."""
