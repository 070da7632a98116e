"""The flow problem stated again from the network's tables, sharing no code with netres.flow."""

import math

import networkx as nx
import pyomo.environ as pyo


def _up(network, down_links, down_supplies):
    links = network.links[network.links["in_service"] & ~network.links.index.isin(down_links)]
    supplies = network.supplies[~network.supplies["id"].isin(down_supplies)]
    return links.to_dict("index"), supplies.to_dict("records")


def ids_of(pricer, down):
    links = len(pricer.links)
    return (
        [pricer.links[i] for i in down if i < links],
        [pricer.supplies[i - links] for i in down if i >= links],
    )


def pyomo_cost(network, down_links=(), down_supplies=()):
    """A fresh, unscaled model without the down components, through Pyomo's own interface."""
    links, supplies = _up(network, down_links, down_supplies)
    nodes = network.nodes.to_dict("index")
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(list(links))
    model.size = pyo.Var(list(links))
    model.angle = pyo.Var(list(nodes))
    model.made = pyo.Var(range(len(supplies)), bounds=lambda _, i: (0, supplies[i]["capacity"]))
    model.unmet = pyo.Var(list(nodes), bounds=lambda _, node: (0, nodes[node]["demand"]))
    model.rules = pyo.ConstraintList()
    arriving = {node: model.unmet[node] + 0 for node in nodes}
    cost = sum(row["penalty"] * model.unmet[node] for node, row in nodes.items())
    for i, supply in enumerate(supplies):
        arriving[supply["node"]] += model.made[i]
        cost += supply["cost"] * model.made[i]
    for name, link in links.items():
        flow = model.flow[name]
        flow.bounds = (
            link["min_flow"] if link["directed"] else -link["capacity"],
            link["capacity"],
        )
        model.rules.add(model.size[name] >= flow)
        model.rules.add(model.size[name] >= -flow)
        cost += link["cost"] * (flow if link["directed"] else model.size[name])
        arriving[link["to"]] += flow
        arriving[link["from"]] -= flow
        if network.flow == "dc" and not math.isnan(link["susceptance"]):
            across = model.angle[link["from"]] - model.angle[link["to"]]
            model.rules.add(flow == link["susceptance"] * (across - link["phase_shift"]))
    for node, row in nodes.items():
        model.rules.add(arriving[node] == row["demand"])
    model.cost = pyo.Objective(expr=cost)
    pyo.assert_optimal_termination(pyo.SolverFactory("appsi_highs").solve(model))
    return pyo.value(model.cost) + network.fixed_cost


def networkx_outage(network, down_links=(), down_supplies=()):
    """Cost and least unserved demand at that cost, in exact whole-number arithmetic."""
    links, supplies = _up(network, down_links, down_supplies)
    total = int(network.total_demand)
    step = total + 1
    graph = nx.MultiDiGraph()
    graph.add_node(0, demand=-total)
    for node, row in network.nodes.to_dict("index").items():
        graph.add_node(node, demand=int(row["demand"]))
        graph.add_edge(0, node, capacity=int(row["demand"]), weight=int(row["penalty"]) * step + 1)

    def add(tail, head, row):
        capacity = int(min(row["capacity"], total))
        graph.add_edge(tail, head, capacity=capacity, weight=int(row["cost"]) * step)

    for supply in supplies:
        add(0, supply["node"], supply)
    for link in links.values():
        add(link["from"], link["to"], link)
        if not link["directed"]:
            add(link["to"], link["from"], link)
    return divmod(nx.network_simplex(graph)[0], step)


def demand_reached(network, down_links=(), down_supplies=()):
    links, supplies = _up(network, down_links, down_supplies)
    graph = nx.DiGraph([(0, supply["node"]) for supply in supplies])
    graph.add_node(0)
    for link in links.values():
        if link["capacity"] > 0:
            graph.add_edge(link["from"], link["to"])
            if not link["directed"]:
                graph.add_edge(link["to"], link["from"])
    return network.nodes["demand"][list(nx.descendants(graph, 0))].sum()
