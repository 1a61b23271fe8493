"""Every statement of the paper, against its literal reading and brute force."""

import math
from collections import Counter
from itertools import combinations, pairwise

import networkx as nx
import numpy as np
import pytest
import sympy

import stochsf as sf
from stochsf import examples, symbolic
from stochsf.cost import theorem_terms
from stochsf.repair import paper_repair

from . import oracles


def unordered(edges):
    return set(map(frozenset, edges))


def test_figure_one():
    plan = examples.figure_one()
    assert plan.lists == [[1, 2, 3, 4, 2, 5, 6, 2, 7, 8, 7, 9, 10]]
    assert sf.repair_forest(plan, {2, 7}).added == [(1, 3), (4, 5), (6, 8), (8, 9)]


@pytest.mark.parametrize("seed", range(90))
def test_repair(seed):
    plan, edges = oracles.random_tree_plan(seed)
    assert plan.lists == [oracles.literal_list(edges, plan.roots[0])]
    for absent, _ in oracles.all_scenarios(plan.instance):
        repair = sf.repair_forest(plan, absent)
        expected = oracles.literal_repair(edges, plan.roots[0], absent)
        assert unordered(repair.edges) == expected == unordered(paper_repair(plan, absent))
        assert unordered(repair.lost) == unordered(edges) - expected
        assert len(repair.edges) == max(len(edges) - len(absent), 0)
        priced = sum(plan.instance.distance(*link) for link in expected)
        assert repair.cost == pytest.approx(priced, abs=1e-13 * plan.cost)
        assert repair.cost <= 2 * plan.cost * (1 + 1e-12)


@pytest.mark.parametrize("seed", range(150))
def test_theorem_1(seed):
    plan, edges = oracles.random_tree_plan(seed)
    distance = plan.instance.distance
    total = sum(
        chance
        * sum(distance(*link) for link in oracles.literal_repair(edges, plan.roots[0], absent))
        for absent, chance in oracles.all_scenarios(plan.instance)
        if chance
    )
    assert sf.expected_cost(plan) == pytest.approx(total, abs=1e-13 * plan.cost)


@pytest.mark.parametrize("survival", [0.0, 0.01, 0.5, 0.95])
def test_theorem_1_on_long_runs(survival):
    plan = sf.solve(examples.grid(30, pairs=3, survival=survival), "primal-dual")
    p, c = plan.instance.survival, plan.instance.distance
    terms = (
        c(u, v) * p[u] * p[v] * math.prod(1 - p[w] for w in B) for u, v, B in theorem_terms(plan)
    )
    assert sf.expected_cost(plan) == pytest.approx(sum(terms), rel=1e-12)


def test_corollary_1():
    graph, demands = oracles.random_network(1, n=6)
    certain = sf.Instance.from_networkx(graph, demands[:1])
    assert oracles.least_expected_cost(certain) == oracles.optimum(graph, demands[:1])


@pytest.mark.parametrize("seed", range(20))
def test_lemmas(seed):
    plan, edges = oracles.random_tree_plan(seed)
    c, tree = plan.instance.distance, nx.Graph(edges)
    for absent, _ in oracles.all_scenarios(plan.instance):
        repair = sf.repair_forest(plan, absent)
        uses = Counter()
        for u, v in repair.added:
            path = list(pairwise(nx.shortest_path(tree, u, v)))
            assert c(u, v) <= sum(c(*link) for link in path) * (1 + 1e-12)
            uses.update(unordered(path))
        assert all(count <= (2 if link & absent else 1) for link, count in uses.items())


@pytest.mark.parametrize("seed", range(12))
def test_theorem_3(seed):
    graph, demands = oracles.random_network(seed, n=7)
    instance = sf.Instance.from_networkx(graph, demands, 0.4)
    scenarios = oracles.all_scenarios(instance)
    clairvoyant = sum(q * oracles.optimum(graph, demands, absent) for absent, q in scenarios)
    for method, factor in {"primal-dual": 4, "exact": 2, "terminals": 2, "search": 2}.items():
        cost = sf.expected_cost(sf.solve(instance, method))
        assert clairvoyant * (1 - 1e-9) <= cost <= factor * clairvoyant * (1 + 1e-9)


def plain_dual(graph, demands):
    """The total width of the moats, one tight edge at a time."""
    pieces, width, dual = nx.utils.UnionFind(graph), dict.fromkeys(graph, 0.0), 0.0
    while active := {pieces[v] for d in demands if len({pieces[t] for t in d}) > 1 for v in d}:
        speed = {v: pieces[v] in active for v in graph}
        wait, u, v = min(
            ((w - width[u] - width[v]) / (speed[u] + speed[v]), u, v)
            for u, v, w in graph.edges(data="weight")
            if pieces[u] != pieces[v] and (speed[u] or speed[v])
        )
        width = {w: width[w] + speed[w] * wait for w in graph}
        dual += wait * len(active)
        pieces.union(u, v)
    return dual


@pytest.mark.parametrize("seed", range(100))
def test_primal_dual(seed):
    graph, demands = oracles.random_network(seed, n=40, extra=30)
    if seed % 2:  # neighbours as pairs, so that clusters pause and wake often
        demands = [*list(graph.edges)[::9], demands[0]]
    instance = sf.Instance.from_networkx(graph, demands)
    plan, direct = sf.solve(instance, "primal-dual"), sf.solve(instance, "terminals")
    oracles.check_plan(plan, graph)
    oracles.check_forest(direct.edges, demands, set(graph) - set(instance.terminals))
    assert direct.cost == pytest.approx(sum(instance.distance(*link) for link in direct.edges))
    assert plan.lower_bound == pytest.approx(plain_dual(graph, demands), rel=1e-9)
    assert max(plan.cost, direct.cost) <= 2 * plan.lower_bound * (1 + 1e-9)
    assert not any(oracles.connects(set(plan.edges) - {edge}, demands) for edge in plan.edges)


@pytest.mark.parametrize("metric", ["euclidean", "great-circle"])
@pytest.mark.parametrize("seed", range(8))
def test_points_grow_the_moats_of_the_complete_graph(seed, metric):
    rng = np.random.default_rng(seed)
    points = rng.uniform(-60, 60, (12, 2)).repeat(20, axis=0) + rng.normal(0, 1 + seed, (240, 2))
    points[1] = points[0]
    demands = np.arange(240).reshape(-1, 2)
    demands[::15, 1] = rng.permutation(demands[::15, 1])
    instance = sf.Instance.from_points(points.clip(-89, 89), demands, metric=metric)
    ends = list(combinations(range(240), 2))
    complete = sf.Instance.from_edges(ends, [instance.distance(*pair) for pair in ends], demands)
    plan = sf.solve(instance, "primal-dual")
    assert plan.lower_bound == pytest.approx(
        sf.solve(complete, "primal-dual").lower_bound, rel=1e-9
    )
    assert plan.cost <= 2 * plan.lower_bound


def test_tightness():
    assert symbolic.tightness_limit() == 2 - sympy.Symbol("p")
    assert sf.expected_cost(symbolic.tightness_plan(50, 2, 0.5)) == 146
    assert sf.expected_cost(sf.solve(symbolic.tightness_plan(30, 3, 0.3).instance)) == 90


@pytest.mark.parametrize("seed", range(10))
def test_remark_on_trees(seed):
    graph, _ = oracles.random_network(seed)
    instance = sf.Instance.from_networkx(graph, [range(4)], 0.5)
    pairs = nx.Graph(
        (u, v, {"weight": instance.distance(u, v)}) for u, v in combinations(range(4), 2)
    )
    plan = sf.solve(instance, "terminals")
    assert sf.expected_cost(plan) == pytest.approx(nx.minimum_spanning_tree(pairs).size("weight"))
    assert plan.cost <= 2 * oracles.optimum(graph, [range(4)])


def test_polynomial_has_a_distinct_symbol_for_each_label():
    instance = sf.Instance.from_networkx(
        nx.Graph([("a", 1), (1, "1"), ("1", "b"), (1, "c")]), [tuple("abc")], 0.5
    )
    plan = sf.solve(instance, "exact")
    formula = symbolic.expected_cost_polynomial(plan)
    assert len(formula.free_symbols) == 2
    assert formula.subs(dict.fromkeys(formula.free_symbols, 0.5)) == pytest.approx(
        sf.expected_cost(plan)
    )
