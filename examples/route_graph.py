"""Route on a networkx graph, and see the trap that shortest-path-first falls into."""

import networkx

import twinlight

graph = networkx.Graph()
graph.add_edge("West", "North", km=100)
graph.add_edge("North", "South", km=100)
graph.add_edge("South", "East", km=100)
graph.add_edge("West", "South", km=300)
graph.add_edge("North", "East", km=300)

print(twinlight.route(graph, "West", "East", algorithm="two-step").message)

answer = twinlight.route(graph, "West", "East")
for role, path in (("primary", answer.primary), ("backup", answer.backup)):
    print(f"{role}: {' - '.join(path.nodes)} on channels {path.channels}")
print(f"cost {answer.cost:g}, proved optimal: {answer.optimal}")

blocked = twinlight.route(graph, "West", "East", avoid="North")
print(f"{blocked.blocked}: {blocked.message}")
