"""The computational study: its config, its jobs and its report."""
