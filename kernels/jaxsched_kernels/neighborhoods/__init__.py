"""Critical paths, and every neighbour of every individual. K counts a neighbourhood's moves."""
