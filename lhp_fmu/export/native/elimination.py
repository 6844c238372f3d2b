"""The Jacobian of a large model as a larger but much sparser matrix (vertex elimination, after Griewank and Reese).

The equations form a graph whose edges carry the partial derivatives of single operations. Taking a node out joins each
edge into it to each edge out of it, by the chain rule.
A hub, such as the heat that condenses, joins many states to many rates, and
taking it out would fill the matrix. So the hubs stay, as further unknowns of the stepper's linear equations.
"""

import heapq
from collections import defaultdict
from functools import cache
from typing import Any

import casadi

_HUB_FROM = 40  # edges that taking a node out would add

Edges = defaultdict[int, dict[int, Any]]  # into each node: its operand's node, and the slope by that operand


@cache
def _derivatives_of(operation: int, arity: int) -> Any:
    operands = casadi.vertsplit(casadi.SX.sym("operand", arity))
    result = casadi.SX.unary(operation, *operands) if arity == 1 else casadi.SX.binary(operation, *operands)
    return casadi.Function("partials", operands, [casadi.densify(casadi.jacobian(result, entry)) for entry in operands])


def _graph(rates: Any, x: Any) -> Edges:
    """The states are the nodes 0 to n - 1, and the rates the next n."""
    size = x.numel()
    numbers = {x[index].element_hash(): index for index in range(size)}
    edges: Edges = defaultdict(dict)
    function: Any = casadi.Function("rates", [x], [rates], {"allow_free": True})
    for node in casadi.vertsplit(function.instructions_sx()):
        operands = [node.dep(index) for index in range(node.n_dep())] if node.is_scalar(True) else []
        sources = [numbers.get(operand.element_hash()) for operand in operands]
        if all(source is None for source in sources):
            continue
        into: dict[int, Any] = {}
        for source, slope in zip(sources, _derivatives_of(node.op(), len(operands)).call(operands), strict=True):
            if source is not None and not slope.is_zero():
                into[source] = into.get(source, 0.0) + slope
        if into:
            number = numbers[node.element_hash()] = size + len(numbers)
            edges[number] = into
    for row in range(size):
        source = numbers.get(rates[row].element_hash())
        edges[size + row] = {} if source is None else {source: casadi.SX(1.0)}
    return edges


def _leave_the_hubs(edges: Edges, first_inner: int) -> None:
    users: defaultdict[int, set[int]] = defaultdict(set)
    for node, into in edges.items():
        for source in into:
            users[source].add(node)

    def cost(node: int) -> int:
        return (len(edges[node]) - 1) * (len(users[node]) - 1)

    waiting = [(cost(node), node) for node in edges if node >= first_inner]
    heapq.heapify(waiting)
    while waiting and waiting[0][0] < _HUB_FROM:
        known_cost, node = heapq.heappop(waiting)
        if node not in edges or known_cost != cost(node):
            continue
        into, consumers = edges.pop(node), sorted(users.pop(node))
        for source in into:
            users[source] = users[source] - {node} | set(consumers)
        for user in consumers:
            outer = edges[user].pop(node)
            for source, inner in into.items():
                edges[user][source] = edges[user].get(source, 0.0) + outer * inner
        for neighbor in (*into, *consumers):
            if neighbor >= first_inner:
                heapq.heappush(waiting, (cost(neighbor), neighbor))


def bordered_jacobian(rates: Any, x: Any) -> list[dict[int, Any]]:
    """For each rate and then each hub, its derivatives by the states and the hubs, numbered in the same order."""
    size = x.numel()
    edges = _graph(casadi.densify(casadi.cse(rates)), x)
    _leave_the_hubs(edges, 2 * size)
    rows = sorted(edges)
    columns = {node: index for index, node in enumerate((*range(size), *rows[size:]))}
    return [{columns[source]: slope for source, slope in sorted(edges[row].items())} for row in rows]
