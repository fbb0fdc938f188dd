// Bouchut's kinetic sweep of one cell. Twin of cpu.rs.

fn advance(w: State, neighbours: Neighbours, clamps: ptr<function, u32>) -> State {
    var p = raw_primitives(w);
    var slope: State;
    if SECOND_ORDER {
        store_shared(neighbours.own, p);
        slope = kinetic_slopes(load_shared(neighbours.behind), p, load_shared(neighbours.ahead), params.ratio);
    }
    store_shared(neighbours.own, leaving(p, slope, 1.0, params.ratio));
    let crossing = minus(load_shared(neighbours.behind), leaving(p, slope, -1.0, params.ratio));
    return plus(w, balance(neighbours, crossing));
}
