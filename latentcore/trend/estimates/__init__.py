"""Standing, the like-for-like slope, and a file for each check. Numbers in, numbers out."""
