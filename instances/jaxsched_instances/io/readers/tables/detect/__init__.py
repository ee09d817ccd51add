"""Finds the layout of tables. All that is guessed, or asked, about a table is decided here."""
