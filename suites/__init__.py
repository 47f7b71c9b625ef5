"""The built-in suites and their inputs."""
