"""Verdicts and numbers to sentences. Nothing here fits a model or holds a threshold."""
