"""What `budget` is made of: the `sources` of cost, and their `shares` of a percentile."""
