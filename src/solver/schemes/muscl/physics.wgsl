// The realizable linear profile, and the HLL flux. Twin of physics.rs, which gives the reasons.

// What the velocity slope is multiplied by, so that the covariance can pay for it.
fn velocity_shrink(factors: State, slope: State, gamma: real) -> real {
    return 1.0 / sqrt(max(position_variance(gamma) * velocity_load(factors, slope), 1.0));
}

// Shrinks the velocity slope, and takes its variance out of `p`.
fn limit_velocity(p: ptr<function, State>, slope: ptr<function, State>, gamma: real, shrink: real) {
    for (var i = 0u; i < DIMS; i++) {
        (*slope)[velocity(i)] *= shrink;
    }
    deduct(p, *slope, position_variance(gamma));
}

// What the covariance slope is multiplied by, so that both faces are realizable.
fn covariance_shrink(squared_load: real, gamma: real) -> real {
    return 1.0 / max(sqrt(squared_load) * (abs(gamma) * (1.0 / 12.0) + 0.5), 1.0);
}

// All but the density take their mean at the centre of mass. `shrink` multiplies the covariance slope.
// The normal variance keeps the floor `least`.
fn faces(p: State, slope: State, gamma: real, shrink: real, least: real) -> Faces {
    let centre_of_mass = gamma * (1.0 / 12.0);
    var result: Faces;
    // The limiter keeps these non-negative, but a compiler may reorder its differences.
    result.low[DENSITY] = max(p[DENSITY] - slope[DENSITY] * 0.5, 0.0);
    result.high[DENSITY] = max(p[DENSITY] + slope[DENSITY] * 0.5, 0.0);
    for (var c = 1u; c < COMPONENTS; c++) {
        let fraction = select(shrink, 1.0, c < velocity(DIMS));
        result.low[c] = p[c] - slope[c] * ((0.5 + centre_of_mass) * fraction);
        result.high[c] = p[c] + slope[c] * ((0.5 - centre_of_mass) * fraction);
    }
    return Faces(with_normal_variance(result.low, least), with_normal_variance(result.high, least));
}

// The waves that leave a face, and Δt/Δx over the difference of their speeds.
struct Fan {
    slow: real,
    fast: real,
    weight: real,
}

// The fan between two primitive states, where `ratio` is Δt/Δx.
fn fan(left: State, right: State, ratio: real) -> Fan {
    let u_left = left[velocity(0u)];
    let u_right = right[velocity(0u)];
    let c_left = sound_speed(left, 0u);
    let c_right = sound_speed(right, 0u);
    let slow = min(min(u_left - c_left, u_right - c_right), -SLOWEST);
    let fast = max(max(u_left + c_left, u_right + c_right), SLOWEST);

    let outflow = max(fast * (u_left + c_left * SPREAD - slow), slow * (u_right - c_right * SPREAD - fast)) * ratio;
    let weight = ratio / max(fast - slow, outflow * (2.0 + 4.0 * MARGIN));
    return Fan(slow, fast, weight);
}

// What crosses the face in one stage.
fn hll(left: State, right: State, waves: Fan) -> State {
    var crossing = flux(left, waves.slow, waves.fast * waves.weight);
    let from_right = flux(right, waves.fast, waves.slow * waves.weight);
    for (var c = 0u; c < COMPONENTS; c++) {
        crossing[c] -= from_right[c];
    }
    return crossing;
}
