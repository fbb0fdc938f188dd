// A cell of a line, in Legendre's modes. Twin of physics.rs.
// `Nodes` has the states at its Gauss nodes. naga would make a second alias of that array into another type.

fn to_modes(nodes: Nodes) -> Polynomial {
    var w: Polynomial;
    for (var c = 0u; c < COMPONENTS; c++) {
        let low = nodes[0][c];
        let high = nodes[MODES][c];
        if MODES == 2u {
            let middle = nodes[1][c];
            w.modes[0][c] = (high - low) * (0.5 / ROOT_3_5);
            w.modes[MODES - 1u][c] = (low - middle) + (high - middle);
            w.mean[c] = middle + w.modes[MODES - 1u][c] * (5.0 / 18.0);
        } else {
            w.modes[0][c] = (high - low) * (0.5 / ROOT_1_3);
            w.mean[c] = (low + high) * 0.5;
        }
    }
    return w;
}

fn to_nodes(w: Polynomial) -> Nodes {
    var nodes: Nodes;
    for (var c = 0u; c < COMPONENTS; c++) {
        var outer = w.mean[c];
        if MODES == 2u {
            nodes[1][c] = w.mean[c] - w.modes[MODES - 1u][c] * (5.0 / 18.0);
            outer = nodes[1][c] + w.modes[MODES - 1u][c] * 0.5;
        }
        let rise = w.modes[0][c] * select(ROOT_1_3, ROOT_3_5, MODES == 2u);
        nodes[0][c] = outer - rise;
        nodes[MODES][c] = outer + rise;
    }
    return nodes;
}

// One Euler stage of the weak form, where `low` and `high` cross the faces.
fn advance_modes(w: ptr<function, Polynomial>, low: State, high: State, ratio: real) {
    var at_nodes = to_nodes(*w);
    for (var node = 0u; node <= MODES; node++) {
        at_nodes[node] = flux(raw_primitives(at_nodes[node]), 0.0, ratio);
    }
    let inner = to_modes(at_nodes);
    for (var c = 0u; c < COMPONENTS; c++) {
        (*w).mean[c] += low[c] - high[c];
        (*w).modes[0][c] += ((inner.mean[c] - low[c]) + (inner.mean[c] - high[c])) * 3.0;
        if MODES == 2u {
            (*w).modes[MODES - 1u][c] += (inner.modes[0][c] * 2.0 + (low[c] - high[c])) * 9.0;
        }
    }
}
