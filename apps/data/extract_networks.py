#!/usr/bin/env python3
"""Prints networks.tsv, from the serviceproviders.xml of mobile-broadband-provider-info."""

import sys
from collections import Counter, defaultdict
from xml.etree import ElementTree

DEBIAN_PATH = "/usr/share/mobile-broadband-provider-info/serviceproviders.xml"
HEADER = """\
# Names of countries and operators, by MCC or MCC-MNC. Written by extract_networks.py.
# From mobile-broadband-provider-info, which Antti Kaijanmäki, Dan Williams and its other
# contributors have placed in the public domain."""


def standing(provider: ElementTree.Element) -> tuple[bool, int, int]:
    """Few owners are marked as primary, but they tend to have more codes and access points than resellers."""
    codes, access_points = (len(list(provider.iter(tag))) for tag in ("network-id", "apn"))
    return provider.get("primary") == "true", codes + access_points, codes


def main() -> None:
    """Names each network after its likely owner, and each MCC after the country that has most of it."""
    root = ElementTree.parse(sys.argv[1] if len(sys.argv) > 1 else DEBIAN_PATH).getroot()
    countries: dict[str, Counter[str]] = defaultdict(Counter)
    names: dict[str, str] = {}
    for country in root.iter("country"):
        for provider in sorted(country.iter("provider"), key=standing, reverse=True):
            for network in provider.iter("network-id"):
                mcc, mnc = network.attrib["mcc"], network.attrib["mnc"]
                countries[mcc][country.findtext("name", "")] += 1
                names.setdefault(f"{mcc}-{mnc}", provider.findtext("name", ""))
    # Codes from 900 up belong to no country.
    names |= {mcc: votes.most_common(1)[0][0] for mcc, votes in countries.items() if mcc < "900"}
    print(HEADER)
    for code, name in sorted(names.items()):
        print(code, " ".join(name.split()), sep="\t")


if __name__ == "__main__":
    main()
