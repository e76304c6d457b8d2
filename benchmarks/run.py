"""Print every benchmark as a Markdown table, or only the parts named: python benchmarks/run.py peers scaling"""

import sys

import assignment
import commands
import crossing
import evaluation
import machines
import manuscripts
import mutants
import peers
import scaling
import sums

PARTS = {
    "peers": peers.run,
    "evaluation": evaluation.run,
    "scaling": scaling.run,
    "sums": sums.run,
    "machines": machines.run,
    "exports": machines.run_exports,
    "mutants": mutants.run,
    "crossing": crossing.run,
    "commands": commands.run,
    "designs": commands.run_designs,
    "papers": manuscripts.run,
    "appendices": commands.run_appendices,
    "assignment": assignment.run,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"unknown part {min(unknown)}; the parts are {', '.join(PARTS)}")
    print("| Work | Measured | Target | |\n| --- | --- | --- | --- |")
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
