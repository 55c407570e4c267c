"""Tables from CSV, as spreadsheets in any country save them."""
