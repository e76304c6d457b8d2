"""Small random models that cross features, by every route: python benchmarks/crossing.py [COUNT [FIRST SEED]]"""

import sys
from collections import Counter
from multiprocessing import Pool
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.crossing import routes  # noqa: E402

WORKERS = 2


def run(count: int = 2000, first: int = 0) -> None:
    counts: Counter[str] = Counter()
    with Pool(WORKERS) as pool:
        for outcome in pool.imap_unordered(routes.outcome, range(first, first + count)):
            counts.update(outcome.counts)
            counts.update({kind for kind, _ in outcome.faults})
            counts["refused"] += bool(outcome.refusals)
            counts["too slow"] += any("past the limit" in refusal for refusal in outcome.refusals)
            for kind, seen in outcome.faults[:1]:
                print(f"{kind}: {seen}", file=sys.stderr, flush=True)
    faults = ", ".join(f"{counts[kind]} with a {kind}" for kind in routes.FAULTS)
    verdict = "MISSED" if any(counts[kind] for kind in routes.FAULTS) else "met"
    print(f"| {count:,} models that cross features, from seed {first:,} | {faults} | none | {verdict} |")
    print(f"| Their values | {counts['values']:,} compared; {counts['tables']:,} models have a table | | |")
    print(f"| Tables that the kernel proved | {counts['proofs']:,} | | |")
    print(f"| By `eval` | {counts['evaluations']:,}, of which {counts['confirmed']:,} are confirmed | | |")
    print(
        f"| Refusals | {counts['refusals']:,}, in {counts['refused']:,} models; {counts['too slow']:,} for time | | |"
    )


if __name__ == "__main__":
    run(*map(int, sys.argv[1:]))
