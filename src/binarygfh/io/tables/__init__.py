"""Tables: noise curves, segments and lines that users give, and the CSV that we write."""
