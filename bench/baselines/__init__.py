"""The plain ways to decode a population, which the product is measured against."""
