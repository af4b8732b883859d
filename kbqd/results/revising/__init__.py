"""Changes what a folder shows, and simulates nothing. Read `dropping`."""
