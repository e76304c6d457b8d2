"""Tables in CSV and xlsx files, as spreadsheets really save them."""
