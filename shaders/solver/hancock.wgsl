// The one-stage sweep of one cell. Twin of src/solver/hancock.rs.

fn advance(start: State, seats: Seats, clamps: ptr<function, u32>) -> State {
    var w = start;
    var p = raw_primitives(w);
    *clamps += repair(&p, &w);
    post(seats.own, p);
    var densities: Stencil;
    for (var i = 0u; i < 7u; i++) {
        // Only cells that are thrown away reach past their pencil.
        densities[i] = board[DENSITY][min(seats.own + i * NEXT - 3u * NEXT, THREADS - 1u)];
    }
    var slope = slopes(posted(seats.behind), p, posted(seats.ahead));
    let low_speeds = shared_speeds(posted(seats.behind), p);
    let high_speeds = shared_speeds(p, posted(seats.ahead));
    let gamma = tilt(p[DENSITY], slope[DENSITY]);
    keep_slopes(&p, &w, slope, gamma, params.numbers.x);
    let least = variance_floor(p);
    let factors = factorise_with_floor(p, least);
    let centre = limit_profile(p, factors, &slope, gamma);

    let ratio = params.ratio;
    var pieces: Faces;
    pieces.low = piece(half_step_face(centre, slope, gamma, densities, -1.0, ratio), low_speeds, -1.0, ratio, least);
    pieces.high = piece(half_step_face(centre, slope, gamma, densities, 1.0, ratio), high_speeds, 1.0, ratio, least);
    cap_pieces(&pieces, p[DENSITY]);
    blend_pieces(&pieces, w, remainder_share(w, p, slope, pieces, factors, least));

    post(seats.own, pieces.high);
    return plus(w, balance(seats, minus(posted(seats.behind), pieces.low)));
}
