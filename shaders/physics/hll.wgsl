// The HLL flux, with a cap on the outflow. Twin of src/physics/hll.rs, which gives the reasons.

// The waves that leave a face, and Δt/Δx over their spread.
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

    let outflow = max(fast * (u_left - slow), slow * (u_right - fast)) * ratio;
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
