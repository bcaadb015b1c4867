"""Step 1: what kind of file the bytes are, and its text, sheet or typed columns."""
