"""Column generation: one loop, two masters and two pricers."""
