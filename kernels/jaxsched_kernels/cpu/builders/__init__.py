"""The twins of the builders."""
