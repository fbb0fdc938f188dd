// What is built on a closure. Twin of src/physics/reconstruction.rs and drag.rs.

const HAS_COVARIANCE = COMPONENTS > 1u + DIMS;

// tr Σ of a primitive state.
fn variance(p: State) -> real {
    return select(0.0, second_trace(p), HAS_COVARIANCE);
}

// The rounding error of the variances of `p`.
fn variance_floor(p: State) -> real {
    return least_variance(variance(p) + speed_squared(p));
}

// The factors of Σ + `least`·I.
fn factorise_with_floor(p: State, least: real) -> State {
    var raised = p;
    add_variance(&raised, least);
    return factorise(raised);
}

// `p` with a normal variance of at least `least`. Without it, rounding could send a stress across a face
// without any mass.
fn with_normal_variance(p: State, least: real) -> State {
    var raised = p;
    for (var c = 1u; c < COMPONENTS; c++) {
        raised[c] = select(p[c], max(p[c], least), c == velocity(DIMS));
    }
    return raised;
}

// The fastest wave of `w` along each axis.
fn speeds(w: State) -> Vector {
    let p = raw_primitives(w);
    var fastest = Vector();
    for (var axis = 0u; axis < DIMS; axis++) {
        fastest[axis] = abs(p[velocity(axis)]) + sound_speed(p, axis);
    }
    return fastest;
}

// γ = δn/n, which lies in [−2, 2].
fn tilt(n: real, density_slope: real) -> real {
    return density_slope / max(n, VACUUM);
}

// β: the variance of position in a unit cell under the sloping density.
fn position_variance(gamma: real) -> real {
    return 1.0 / 12.0 - gamma * gamma * (1.0 / 144.0);
}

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

struct Faces {
    low: State,
    high: State,
}

// All but the density take their mean at the centre of mass. `shrink` is that of the covariance slope.
fn faces(p: State, slope: State, gamma: real, shrink: real) -> Faces {
    let centre_of_mass = gamma * (1.0 / 12.0);
    var result: Faces;
    // The limiter keeps these non-negative, but a compiler may reorder its differences.
    result.low[DENSITY] = max(p[DENSITY] - slope[DENSITY] * 0.5, 0.0);
    result.high[DENSITY] = max(p[DENSITY] + slope[DENSITY] * 0.5, 0.0);
    for (var c = 1u; c < COMPONENTS; c++) {
        let share = select(shrink, 1.0, c < velocity(DIMS));
        result.low[c] = p[c] - slope[c] * ((0.5 + centre_of_mass) * share);
        result.high[c] = p[c] + slope[c] * ((0.5 - centre_of_mass) * share);
    }
    let least = variance_floor(p);
    return Faces(with_normal_variance(result.low, least), with_normal_variance(result.high, least));
}

// Maps every velocity of `w`. The map is linear, so it needs no division by n.
fn relax(w: ptr<function, State>, drag_map: DragMap, gas: Vector) {
    let added = kick(drag_map, gas);
    relax_second(w, drag_map, added);
    for (var i = 0u; i < DIMS; i++) {
        (*w)[velocity(i)] = damp(drag_map, (*w)[velocity(i)]) + (*w)[DENSITY] * added[i];
    }
}
