// The one-stage scheme. Twin of physics.rs, which gives the reasons.

// A cell's density, and the differences of it and three neighbours on each side. Those of odd order are centred on the low
// face and on the high one.
struct DensityDifferences {
    own: real,
    first: vec2<real>,
    second: real,
    third: vec2<real>,
    fourth: real,
    fifth: vec2<real>,
    sixth: real,
    // The lesser second difference of the two cells at each face.
    least_bend: vec2<real>,
}

fn density_differences(n: array<real, 7>) -> DensityDifferences {
    var second: array<real, 5>;
    for (var i = 0u; i < 5u; i++) {
        second[i] = (n[i + 2u] - n[i + 1u]) - (n[i + 1u] - n[i]);
    }
    let third = vec4(second[1], second[2], second[3], second[4]) - vec4(second[0], second[1], second[2], second[3]);
    let fourth = third.yzw - third.xyz;
    let fifth = fourth.yz - fourth.xy;
    let least_bend = vec2(minmod(second[1], second[2]), minmod(second[3], second[2]));
    return DensityDifferences(n[3], vec2(n[3] - n[2], n[4] - n[3]), second[2], third.yz, fourth.y, fifth, fifth.y - fifth.x, least_bend);
}

// Shrinks the slopes until the profile is realizable within ¾ of the cell's centre. Returns its state at the
// centre of mass.
fn limit_profile(p: State, factors: State, slope: ptr<function, State>, gamma: real) -> State {
    let beta = position_variance(gamma);
    let spent = beta * velocity_load(factors, *slope);
    let needed = sqrt(covariance_load(factors, *slope)) * (abs(gamma) * (1.0 / 12.0) + 0.75);
    let left = max(1.0 - spent, 0.0);
    let of_velocity = 1.0 / sqrt(max(spent, 1.0));
    let of_covariance = left / max(max(needed, left), SLOWEST);
    for (var c = 1u; c < COMPONENTS; c++) {
        (*slope)[c] *= select(of_covariance, of_velocity, c < velocity(DIMS));
    }
    var centre = p;
    deduct(&centre, *slope, beta);
    return centre;
}

// The mean density within `width` of the high face if `side` is 1, or of the low one if it is −1.
fn strip_density(n: DensityDifferences, side: real, width: real) -> real {
    let near = u32(side > 0.0);
    let first = n.first[near] * side;
    let behind = n.first[1u - near] * side;
    var sum = n.fifth[near] * side - (width * (1.0 / 7.0) + 3.0 / 7.0) * n.sixth;
    sum = n.fourth + (0.5 - width * (1.0 / 6.0)) * sum;
    sum = n.third[near] * side - (width * 0.2 + 0.4) * sum;
    sum = n.second + (0.5 - width * 0.25) * sum;
    sum = first - (width * (1.0 / 3.0) + 1.0 / 3.0) * sum;
    let rest = 1.0 - width;
    let middle = (first - n.least_bend[near]) * 0.5;
    let upwind = behind * (rest / max(width, 0.2));
    let curved = (behind * 0.5 + n.least_bend[1u - near] * (4.0 / 3.0)) * rest;
    let least = min(max(min(first, middle), min(upwind, curved)), 0.0);
    let most = max(min(max(first, middle), max(upwind, curved)), 0.0);
    return n.own + min(max(sum * rest * 0.5, least), most);
}

// The mean state at a face during the step, from the profile about `centre`. `ratio` is Δt/Δx.
fn half_step_face(centre: State, slope: State, gamma: real, densities: DensityDifferences, side: real, ratio: real) -> State {
    let to_face = 0.5 * side - gamma * (1.0 / 12.0);
    let stretch = slope[velocity(0u)] * ratio;
    let outward = (slope[velocity(0u)] * to_face + centre[velocity(0u)]) * (ratio * side);
    let width = min(max(outward / max(stretch + 1.0, 0.25), -0.5), 1.0);
    let place = to_face - width * (0.5 * side);
    let thinning = 1.0 / max(stretch * 0.5 + 1.0, 0.5);
    var face: State;
    var shear: State;
    for (var c = 1u; c < COMPONENTS; c++) {
        face[c] = slope[c] * place + centre[c];
        shear[c] = slope[c] * (ratio * thinning * 0.5);
    }
    let swept = min(max(sound_speed(centre, 0u) * ratio + width, 0.0), 1.0);
    let density = slope[DENSITY] * ((swept - width) * (0.5 * side)) + strip_density(densities, side, swept);
    face[DENSITY] = thinning * min(max(density, 0.0), centre[DENSITY] * 3.0);
    for (var i = 0u; i < DIMS; i++) {
        face[velocity(i)] -= ratio * 0.5 * (gamma * stress(centre, i) + stress(slope, i));
    }
    strain(&face, shear);
    return face;
}

// The normal velocity and the speed of sound at the face between two cells, from the mean of their states.
fn face_speeds(left: State, right: State) -> vec2<real> {
    let between = midway(left, right);
    return vec2(between[velocity(0u)], sound_speed(between, 0u));
}

// The speed and the weight with which the flux of `state` is the piece that leaves there. It raises the normal variance
// to the floor `least`.
fn piece_waves(state: ptr<function, State>, agreed: vec2<real>, side: real, ratio: real, least: real) -> vec2<real> {
    let face = with_normal_variance(*state, least);
    *state = face;
    let u = face[velocity(0u)];
    let own_sound = sound_speed(face, 0u);
    let leeway = own_sound * LEEWAY;
    let outward = min(max(agreed.x, u - leeway), u + leeway) * side;
    let sound = min(max(agreed.y, own_sound - leeway), own_sound + leeway);
    let out = max(outward + sound, 0.0);
    let back = min(outward - sound, -SLOWEST);
    return vec2(back * side, ratio * out * side / (out - back));
}

// Scales both pieces so that at most MOST_LEAVING of the density `n` leaves.
fn cap_pieces(pieces: ptr<function, Faces>, n: real) {
    let most = n * MOST_LEAVING;
    let mass = (*pieces).low[DENSITY] + (*pieces).high[DENSITY];
    let fraction = select(most / max(mass, VACUUM * MOST_LEAVING), 1.0, mass < most);
    for (var c = 0u; c < COMPONENTS; c++) {
        (*pieces).low[c] *= fraction;
        (*pieces).high[c] *= fraction;
    }
}

// How far the pieces may differ from the cell's mean state `w`, as a fraction of what they do.
fn remainder_fraction(w: State, p: State, slope: State, pieces: Faces, factors: State, floors: Vector) -> real {
    var rest: State;
    for (var c = 0u; c < COMPONENTS; c++) {
        rest[c] = w[c] - (pieces.low[c] + pieces.high[c]);
    }
    let magnified = w[DENSITY] / max(rest[DENSITY], VACUUM);
    rest = raw_primitives(rest);
    var fraction = min(rest[DENSITY] * (2.0 / VACUUM), 1.0);
    if HAS_COVARIANCE {
        add_variances(&rest, floors * magnified);
        return fraction / (shortfall(factors, rest) + 1.0);
    }
    for (var c = 1u; c < COMPONENTS; c++) {
        let room = abs(slope[c]) * 0.5 + abs(p[c]) * magnified * MARGIN + SLOWEST;
        fraction = min(fraction, room / max(abs(rest[c] - p[c]), room));
    }
    return fraction;
}

// Moves each piece towards the same mass in the cell's mean state `w`, until `fraction` of the difference is left.
fn blend_pieces(pieces: ptr<function, Faces>, w: State, fraction: real) {
    let of_mean = vec2((*pieces).low[DENSITY], (*pieces).high[DENSITY]) * (1.0 - fraction) / max(w[DENSITY], VACUUM);
    for (var c = 1u; c < COMPONENTS; c++) {
        (*pieces).low[c] = (*pieces).low[c] * fraction + w[c] * of_mean.x;
        (*pieces).high[c] = (*pieces).high[c] * fraction + w[c] * of_mean.y;
    }
}

// What crosses a face along the axis, from the pieces that leave the cell behind it and the cell ahead.
fn crossing(from_behind: State, from_ahead: State) -> State {
    var net = minus(from_behind, from_ahead);
    if !HAS_COVARIANCE {
        net[velocity(0u)] -= max(min(from_behind[velocity(0u)], -from_ahead[velocity(0u)]), 0.0);
    }
    return net;
}
