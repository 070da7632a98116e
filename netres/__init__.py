"""Repair and replacement policies for infrastructure networks."""
