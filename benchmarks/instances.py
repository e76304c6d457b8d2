"""Seeded assignment instances like those of the two theses. The files in examples/ came from here."""

import math
from pathlib import Path
from random import Random

# Ramtin (2015), Table 6-1, by the share of the demand that the first 20% of the SKUs make.
COPIES = {
    20: [6] * 10,
    40: [9, 8, 7, 6, 6, 6, 5, 5, 4, 4],
    60: [14, 10, 7, 6, 5, 4, 4, 4, 3, 3],
    80: [20, 10, 7, 5, 4, 4, 3, 3, 2, 2],
}


def demands(count, percent):
    skew = math.log(percent / 100) / math.log(0.2)
    return [((k + 1) / count) ** skew - (k / count) ** skew for k in range(count)]


def eoq_copies(shares, places):
    """In proportion to the square root of the demand."""
    roots = [math.sqrt(share) for share in shares]
    copies = [max(1, int(places * root / sum(roots))) for root in roots]
    for k in range(places - sum(copies)):
        copies[k] += 1
    return copies


def write_skus(path, shares, copies=None):
    rows = [f"S{k + 1},{share:.9f}" + (f",{copies[k]}" if copies else "") for k, share in enumerate(shares)]
    Path(path).write_text("\n".join(["sku,demand" + ",copies" * bool(copies), *rows]) + "\n", encoding="utf-8")
    return path


def write_loads(path, seed, orders=36, products=10, window=1, largest_order=10):
    """Zaerpour (2013), Table 3.1: windows start at random in a shift of eight hours."""
    random, rows = Random(seed), ["load,product,truck,earliest,latest"]
    for truck in range(1, orders + 1):
        start = round(random.uniform(0, 8 - window), 2)
        for _ in range(random.randint(1, largest_order)):
            rows.append(f"L{len(rows)},P{random.randint(1, products)},T{truck},{start},{start + window:.2f}")
    Path(path).write_text("\n".join(rows) + "\n", encoding="utf-8")
    return path
