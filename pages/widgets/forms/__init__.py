"""A method's page, and what is asked on it."""
