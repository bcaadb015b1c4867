"""Bytes to a typed DataFrame, and the sample catalogue."""

from latentcore.tables.catalogue import Sample, load_sample, samples
from latentcore.tables.read import read_table
from latentcore.tables.table import Table

__all__ = ["Sample", "Table", "load_sample", "read_table", "samples"]
