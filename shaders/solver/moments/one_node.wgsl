// A finite-volume cell has one state, which the scheme's `advance` takes.

fn advance_nodes(nodes: Nodes, neighbours: Neighbours, clamps: ptr<function, u32>) -> Nodes {
    var w = nodes[0];
    hold_inflow(&w, neighbours);
    return Nodes(advance(w, neighbours, clamps));
}
