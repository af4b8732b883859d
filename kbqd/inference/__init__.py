"""The tests as users call them."""
