"""What `tune` is made of: its cases, its search and its result."""
