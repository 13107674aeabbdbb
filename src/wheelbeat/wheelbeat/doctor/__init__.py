"""The checks that `wheelbeat doctor` makes before a drive."""
