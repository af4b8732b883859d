"""The binned path, and with it all compiled code. Only these modules import Numba."""
