"""Shops in CSV files and workbooks: `detect` finds their layout, and `parse` reads by it."""
