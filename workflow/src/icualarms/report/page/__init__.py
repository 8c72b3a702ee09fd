"""report.html: one page that holds everything and opens offline."""
