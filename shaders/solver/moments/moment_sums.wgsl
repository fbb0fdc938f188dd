// Sums over cells or boxes, from which the statistics follow. Twin of src/solver/moment_sums.rs.

struct Sums {
    n: real,
    momentum: array<real, 3>,
    n_squared: real,
    energy: real,
    internal: real,
    n_min: real,
    n_max: real,
}

fn empty_sums() -> Sums {
    return Sums(0.0, array<real, 3>(), 0.0, 0.0, 0.0, HUGE, -HUGE);
}

fn sums_of_state(w: State) -> Sums {
    let n = w[DENSITY];
    let p = mean_flow(w);
    var momentum: array<real, 3>;
    for (var i = 0u; i < DIMS; i++) {
        momentum[i] = w[velocity(i)];
    }
    let internal = select(0.5 * max(second_trace(w) - p[DENSITY] * speed_squared(p), 0.0), 0.0, n < VACUUM);
    return Sums(n, momentum, n * n, 0.5 * second_trace(w), internal, n, n);
}

fn merge(a: Sums, b: Sums) -> Sums {
    return Sums(
        a.n + b.n,
        array(a.momentum[0] + b.momentum[0], a.momentum[1] + b.momentum[1], a.momentum[2] + b.momentum[2]),
        a.n_squared + b.n_squared,
        a.energy + b.energy,
        a.internal + b.internal,
        min(a.n_min, b.n_min),
        max(a.n_max, b.n_max),
    );
}
