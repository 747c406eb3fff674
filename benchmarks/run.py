"""Print the table of speed and memory. Exits with 1 if a row fails, as verdict.py explains."""

import argparse
import os

import added
import against_itself as itself
import against_peers as peers
import building
import growing
import judging
import models
import other_problems
import page
import posteriors
import reading
import refining
import segments
import splits
import sums
import tables
import verdict
import without_matrix
from point_sets import require_fashion

GROUPS = {
    group.__name__: group
    for group in (
        *(building.to_labels, building.exact_trees, building.neighbours, building.hard_cases),
        *(without_matrix.average, without_matrix.large_average, building.awkward_scales),
        *(building.tree_growth, building.first_tree),
        *(peers.engine, peers.one_cut, peers.small_calls, peers.decision_tree, peers.exact_size, peers.many_cuts),
        peers.pairwise,
        *(peers.start_up, peers.dynamic, itself.limits, itself.any_size, itself.threads, itself.growth, itself.memory),
        *(reading.tables, peers.phylogeny, peers.cross_validation, itself.other_losses, itself.first_call),
        *(
            itself.after_warm_up,
            itself.worst_size,
            reading.hierarchies,
            reading.roll_up,
            judging.stability,
            judging.heatmap,
            judging.markers,
            page.page,
            models.model_quality,
            models.model_cost,
            sums.own_losses,
            refining.refined_models,
            refining.refined_inertia,
            refining.refined_pairs,
            refining.refining_at_scale,
            added.added_losses,
            added.known_classes,
            growing.growing,
            segments.segment_quality,
            segments.segment_speed,
            tables.mixed_quality,
            tables.gower_trees,
            other_problems.budgets,
            other_problems.forests,
            posteriors.posterior_cost,
            posteriors.calibration,
            posteriors.averaged_trees,
            splits.false_splits,
            splits.true_splits,
            splits.cost_of_significance,
        ),
    )
}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help=f"run only these of: {', '.join(GROUPS)}")
    names = parser.parse_args().only or list(GROUPS)
    if unknown := set(names) - set(GROUPS):
        parser.error(f"no such group: {', '.join(unknown)}")
    runs_all = set(names) == set(GROUPS)
    if runs_all:
        # Else the run would stop for it some minutes later, when nobody is watching.
        require_fashion()
    # Warm means compiled, whichever groups have run before.
    os.environ["TREEPRUNE_KERNELS"] = "compiled"
    print(verdict.HEADER)
    reported = verdict.reported_figures()
    n_failed = 0
    for name in names:
        for row in GROUPS[name]():
            print(row.line(reported.get(row.work)), flush=True)
            n_failed += not row.passes(reported.get(row.work))
            reported.pop(row.work, None)
    # A row that was renamed would otherwise no longer be held to its figure.
    unmeasured = list(reported) if runs_all else []
    for work in unmeasured:
        print(f"The manual reports what was not measured: {work}")
    print(f"\n{n_failed} rows failed.")
    return 1 if n_failed or unmeasured else 0


if __name__ == "__main__":
    raise SystemExit(main())
