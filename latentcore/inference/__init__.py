"""What the methods share: fits, covariances, null data and corrections for many tests."""
