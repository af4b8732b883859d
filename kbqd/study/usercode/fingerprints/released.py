"""The digests that stored results hold for the public competitors.

They are part of the fingerprint of any script's function, closure or `partial` that refers to one.
A competitor whose decisions change must lose its entry, so that such results are set aside.
"""

from kbqd import competitors

DIGESTS = {
    id(competitors.crossmatch): "b4e4ffd5e25da47effe63a158095caff",
    id(competitors.dcorr): "666f68be94bb2217db2dea47faa3646f",
    id(competitors.energy): "b791929ff22cc109a2e1a0af91856013",
    id(competitors.fr_ks): "2a18996368605b48468e630c4cba7bba",
    id(competitors.fr_ks_radial): "dd1a3fff41478125a5a622fe53ff1e6c",
    id(competitors.fr_ww): "883f23e43588dc0d7e96f83b6b179e4f",
    id(competitors.hsic): "5331e873a396a06505a68ccb18bcf665",
    id(competitors.mmd): "af6762777142e3f9ef18913be4331009",
    id(competitors.radial_mean_deviation): "45fcaa1e6b36e11b590658735093cb08",
}
