"""Speed and accuracy, measured. docs/speed.md has the results."""
