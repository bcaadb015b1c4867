"""Step 2: text to cells, and the table among those cells."""
