"""Links, solids and enclosures: the laws that carry heat."""
