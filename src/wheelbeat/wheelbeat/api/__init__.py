"""The calls that `import wheelbeat` offers."""
