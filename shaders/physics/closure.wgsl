// What is built on a closure. Twin of src/physics/closure.rs and reconstruction.rs.

const HAS_COVARIANCE = COMPONENTS > 1u + DIMS;
const HAS_TENSOR = COMPONENTS > 2u + DIMS;
// The state has its variances up to here.
const VARIANCES_END = min(COMPONENTS, 1u + 2u * DIMS);

// tr Σ of a primitive state.
fn variance(p: State) -> real {
    return select(0.0, second_trace(p), HAS_COVARIANCE);
}

// The rounding error of each axis's variance in `p`.
fn variance_floors(p: State) -> Vector {
    let trace = variance(p) + speed_squared(p);
    var floors = Vector(least_variance(trace));
    for (var c = 1u + DIMS; HAS_TENSOR && c < VARIANCES_END; c++) {
        let own = p[c - DIMS] * p[c - DIMS] + p[c];
        floors[c - 1u - DIMS] = least_variance(min(trace, own * real(DIMS)));
    }
    return floors;
}

// Adds `amounts` to the variances that the closure holds.
fn add_variances(p: ptr<function, State>, amounts: Vector) {
    for (var c = 1u + DIMS; c < VARIANCES_END; c++) {
        (*p)[c] += amounts[c - 1u - DIMS];
    }
}

// The factors of Σ with `floors` added to its variances.
fn factorise_with_floors(p: State, floors: Vector) -> State {
    var raised = p;
    add_variances(&raised, floors);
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
        // FXC refuses `fastest[axis] = ..` if a caller is in a loop of run-time length.
        let speed = abs(p[velocity(axis)]) + sound_speed(p, axis);
        fastest = select(fastest, Vector(speed), vec3(axis) == vec3(0u, 1u, 2u));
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

// Gives back the fraction `lost` of the variance that the velocity slope stands for.
fn keep_slopes(p: ptr<function, State>, w: ptr<function, State>, slope: State, gamma: real, lost: real) {
    let gain = -position_variance(gamma) * lost;
    deduct(w, slope, gain * (*p)[DENSITY]);
    deduct(p, slope, gain);
}

// A state at each of a cell's two faces.
struct Faces {
    low: State,
    high: State,
}

// Maps every velocity of `w`. The map is linear, so it needs no division by n.
fn apply_drag(w: ptr<function, State>, drag_map: DragMap, gas: Vector) {
    let added = kick(drag_map, gas);
    drag_second_moments(w, drag_map, added);
    for (var i = 0u; i < DIMS; i++) {
        (*w)[velocity(i)] = damp(drag_map, (*w)[velocity(i)]) + (*w)[DENSITY] * added[i];
    }
}
