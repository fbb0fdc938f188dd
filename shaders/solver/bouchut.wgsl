// Bouchut's kinetic sweep of one cell. Twin of src/solver/bouchut.rs.

fn advance(w: State, seats: Seats, clamps: ptr<function, u32>) -> State {
    var p = raw_primitives(w);
    var slope: State;
    if SECOND_ORDER {
        post(seats.own, p);
        slope = kinetic_slopes(posted(seats.behind), p, posted(seats.ahead), params.ratio);
    }
    post(seats.own, leaving(p, slope, 1.0, params.ratio));
    var crossing = posted(seats.behind);
    let downward = leaving(p, slope, -1.0, params.ratio);
    for (var c = 0u; c < COMPONENTS; c++) {
        crossing[c] -= downward[c];
    }
    return plus(w, balance(seats, crossing));
}
