"""Serving visitors: the menu, each tab's identity, and how long its work is kept."""
