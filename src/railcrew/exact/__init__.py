"""Exact methods: branch and price, and the flow model."""
