// The one-stage sweep of one cell. Twin of cpu.rs.

fn advance(start: State, neighbours: Neighbours, clamps: ptr<function, u32>) -> State {
    var w = start;
    var p = raw_primitives(w);
    *clamps += repair(&p, &w);
    store_shared(neighbours.own, p);
    var densities: array<real, 7>;
    // Only cells that are thrown away would reach past the tile.
    let first = clamp(neighbours.own, 3u * NEXT, THREADS - 1u - 3u * NEXT) - 3u * NEXT;
    for (var i = 0u; i < 7u; i++) {
        densities[i] = shared_states[DENSITY][first + i * NEXT];
    }
    var slope = slopes(load_shared(neighbours.behind), p, load_shared(neighbours.ahead));
    let low_speeds = face_speeds(load_shared(neighbours.behind), p);
    let high_speeds = face_speeds(p, load_shared(neighbours.ahead));
    let gamma = tilt(p[DENSITY], slope[DENSITY]);
    keep_slopes(&p, &w, slope, gamma, params.scheme.lost_variance);
    let floors = variance_floors(p);
    let factors = factorise_with_floors(p, floors);
    let centre = limit_profile(p, factors, &slope, gamma);

    let ratio = params.ratio;
    let differences = density_differences(densities);
    var pieces: Faces;
    var face = half_step_face(centre, slope, gamma, differences, -1.0, ratio);
    var waves = piece_waves(&face, low_speeds, -1.0, ratio, floors.x);
    pieces.low = flux(face, waves.x, waves.y);
    face = half_step_face(centre, slope, gamma, differences, 1.0, ratio);
    waves = piece_waves(&face, high_speeds, 1.0, ratio, floors.x);
    pieces.high = flux(face, waves.x, waves.y);
    cap_pieces(&pieces, p[DENSITY]);
    blend_pieces(&pieces, w, remainder_fraction(w, p, slope, pieces, factors, floors));

    store_shared(neighbours.own, pieces.high);
    return plus(w, balance(neighbours, crossing(load_shared(neighbours.behind), pieces.low)));
}
