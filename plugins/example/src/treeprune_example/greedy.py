"""A strategy in the short form."""

import treeprune as tp


def greedy(problem: tp.Problem, k: int) -> tp.Cut:
    """Open the cluster that gains most at once, until there are k."""
    # The reduced problem's tree honours min_size, and its must_open says what max_size asks.
    problem = problem.reduced()
    tree, losses = problem.tree, problem.losses

    def urgency(node: int) -> tuple[bool, bool, float]:
        gain = losses[node] - losses[tree.children(node)].sum()
        return problem.must_open[node], node >= tree.n_leaves, gain

    nodes, smaller = [tree.root], None
    while (best := max(nodes, key=urgency)) >= tree.n_leaves and (len(nodes) < k or problem.must_open[best]):
        smaller = None if problem.must_open[best] else len(nodes)
        nodes.remove(best)
        nodes.extend(tree.children(best).tolist())
    if len(nodes) < k:
        raise problem.no_such_cut(k, smaller=len(nodes), larger=None)
    if len(nodes) > k:
        raise problem.no_such_cut(k, smaller=smaller, larger=len(nodes))
    return problem.cut(nodes)
