// Bouchut's kinetic sweep of one cell. Twin of src/solver/bouchut.rs.

fn advance(w: State, seats: Seats, clamps: ptr<function, u32>) -> State {
    var p = raw_primitives(w);
    var slope: State;
    if SECOND_ORDER {
        post(seats.own, p);
        slope = kinetic_slopes(posted(seats.behind), p, posted(seats.ahead), params.ratio);
    }
    post(seats.own, leaving(p, slope, 1.0, params.ratio));
    let crossing = minus(posted(seats.behind), leaving(p, slope, -1.0, params.ratio));
    return plus(w, balance(seats, crossing));
}
