"""Plain data: instances, labour rules, solutions and the independent checker."""
