"""Step 3: cells to numbers, dates, yes/no and text."""
