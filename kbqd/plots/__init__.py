"""From tables to figures and the report. Nothing here simulates."""
