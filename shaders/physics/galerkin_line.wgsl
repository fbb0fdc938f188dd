// A cell of a line, in Legendre's modes. Twin of src/physics/galerkin.rs.

// The states at a cell's Gauss nodes.
alias AtNodes = array<State, MODES + 1u>;

fn node_basis(node: u32) -> vec2<real> {
    return vec2(NODE_POINTS[2u * node], NODE_POINTS[2u * node + 1u]);
}

fn to_modes(nodes: AtNodes) -> Polynomial {
    var w: Polynomial;
    for (var c = 0u; c < COMPONENTS; c++) {
        let low = nodes[0][c];
        let high = nodes[MODES][c];
        if MODES == 2u {
            let middle = nodes[1][c];
            w.modes[0][c] = (high - low) * (0.5 / ROOT_3_5);
            w.modes[MODES - 1u][c] = ((low - middle) + (high - middle)) * (1.0 / 1.8);
            w.mean[c] = middle + w.modes[MODES - 1u][c] * 0.5;
        } else {
            w.modes[0][c] = (high - low) * (0.5 / ROOT_1_3);
            w.mean[c] = (low + high) * 0.5;
        }
    }
    return w;
}

// One Euler stage of the weak form, where `low` and `high` cross the faces.
fn advance_modes(w: ptr<function, Polynomial>, low: State, high: State, ratio: real) {
    var at_nodes: AtNodes;
    for (var node = 0u; node <= MODES; node++) {
        at_nodes[node] = flux(raw_primitives(value_at(*w, node_basis(node))), 0.0, ratio);
    }
    let inner = to_modes(at_nodes);
    for (var c = 0u; c < COMPONENTS; c++) {
        (*w).mean[c] += low[c] - high[c];
        (*w).modes[0][c] += ((inner.mean[c] - low[c]) + (inner.mean[c] - high[c])) * 3.0;
        if MODES == 2u {
            (*w).modes[MODES - 1u][c] += (inner.modes[0][c] * 2.0 + (low[c] - high[c])) * 5.0;
        }
    }
}
