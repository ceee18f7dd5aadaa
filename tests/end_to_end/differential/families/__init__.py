"""One module per family of commands, each with a `FAMILY`. They are found by listing the folder."""
