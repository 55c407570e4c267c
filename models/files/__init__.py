"""Reading the files that users give: text, tables and SPICE kernels."""
