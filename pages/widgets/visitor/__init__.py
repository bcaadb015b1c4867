"""What one visitor has: a dataset, its results, and their form as a project."""
