"""One module a `wheelbeat` command, each with `add_arguments(parser)` and `main(arguments)`."""
