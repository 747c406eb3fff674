"""Print the table of speed and memory. Exits with 1 if a target is missed."""

import argparse
import os

import against_itself as itself
import against_peers as peers
import building
import judging
import models
import reading
import without_matrix

GROUPS = {
    group.__name__: group
    for group in (
        *(building.to_labels, building.exact_trees, building.neighbours, building.hard_cases),
        *(without_matrix.average, without_matrix.large_average, building.awkward_scales),
        *(building.tree_growth, building.first_tree),
        *(peers.engine, peers.one_cut, peers.decision_tree, peers.exact_size, peers.many_cuts, peers.pairwise),
        *(peers.start_up, peers.dynamic, itself.limits, itself.any_size, itself.threads, itself.growth, itself.memory),
        *(reading.tables, peers.phylogeny, peers.cross_validation, itself.other_losses, itself.first_call),
        *(
            itself.worst_size,
            reading.hierarchies,
            judging.stability,
            judging.heatmap,
            models.model_quality,
            models.model_cost,
        ),
    )
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"run only these of: {', '.join(GROUPS)}")
    names = parser.parse_args().only or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"no such group: {', '.join(unknown)}")
    # Warm means compiled, whichever groups have run before.
    os.environ["TREEPRUNE_KERNELS"] = "compiled"
    print("| Work | treeprune | Beside | Ratio | Target |\n|---|---|---|---|---|")
    all_hold = True
    for name in names:
        for row in GROUPS[name]():
            print(row, flush=True)
            all_hold &= row.holds
    return 0 if all_hold else 1


if __name__ == "__main__":
    raise SystemExit(main())
