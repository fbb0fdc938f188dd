// The discontinuous Galerkin sweep of one cell's line of nodes. Twin of src/solver/galerkin.rs.

// Past an outflow the state is the last cell's mean, and past an inflow it is the given one.
fn fill_ghost(w: ptr<function, Polynomial>, seats: Seats) {
    var mean = (*w).mean;
    if OUTFLOW {
        post(seats.own, mean);
        mean = posted(seats.sources[1]);
    }
    hold_inflow(&mean, seats);
    if seats.is_inflow || (OUTFLOW && u32(seats.index) >= COUNT) {
        *w = Polynomial(mean, array<State, MODES>());
    }
}

fn advance_nodes(nodes: Nodes, seats: Seats, clamps: ptr<function, u32>) -> Nodes {
    let bounds = Bounds(params.lowest, params.highest);
    var w = to_modes(nodes);
    var start = w;
    // A last pass only projects.
    for (var stage = 0u; ; stage++) {
        *clamps += project(&w, bounds);
        if stage > MODES {
            break;
        }
        fill_ghost(&w, seats);
        if stage == 0u {
            start = w;
        }
        post(seats.own, value_at(w, point_basis(1u)));
        let low = lax_friedrichs(posted(seats.behind), value_at(w, point_basis(0u)), params.ratio, FACE_WEIGHT);
        post(seats.own, low);
        advance_modes(&w, low, posted(seats.ahead), params.ratio);
        if stage > 0u {
            blend_stage(&w, start, STAGE_SHARES[stage]);
        }
    }
    return to_nodes(w);
}
