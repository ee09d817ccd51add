"""What a search returns: how that is put together, checked, summed up and stored."""
