"""Wide and long tables, in text files and workbooks."""
