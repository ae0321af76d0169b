"""How often a map's Q2 falls by over 5% from one reach to the next.

Usage: python benchmarks/downstream_drops.py MAP/rivers.gpkg
"""

import sys

import pyogrio


def main():
    reaches = pyogrio.read_dataframe(sys.argv[1], layer="reaches", read_geometry=False)
    pairs = reaches.merge(reaches, left_on="next_id", right_on="id", suffixes=("", "_next"))
    drops = pairs.Q2_next < 0.95 * pairs.Q2
    stored = (pairs.FARL_next < pairs.FARL - 0.005) | (pairs.DAMCAP_next > pairs.DAMCAP)
    for name, among in (("all", drops), ("lakes and dams aside", drops[~stored])):
        print(f"{name}: {among.sum():,} of {len(among):,} reaches, {among.mean():.2%}")


if __name__ == "__main__":
    main()
