"""The format of a store, in `schema`, and all that reads one."""
