"""Getting a table in, showing it, changing it and saving it."""
