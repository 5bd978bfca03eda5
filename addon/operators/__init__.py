"""Operators. Each reads its properties, runs a job and applies the result."""
