// The kinetic scheme for pressureless gas. Twin of physics.rs.

fn kinetic_slopes(behind: State, p: State, ahead: State, ratio: real) -> State {
    var slope = slopes(behind, p, ahead);
    slope[velocity(0u)] /= max(abs(slope[velocity(0u)]) * ratio, 1.0);
    return slope;
}

// The mass and momentum that leave a cell through its high face if `side` is 1, or its low one if it is −1.
fn leaving(p: State, slope: State, side: real, ratio: real) -> State {
    let centre_of_mass = tilt(p[DENSITY], slope[DENSITY]) * (1.0 / 12.0);
    let outward = (p[velocity(0u)] + slope[velocity(0u)] * (0.5 * side - centre_of_mass)) * side;
    let stretch = max(1.0 + slope[velocity(0u)] * ratio, 1.0 - WIDEST);
    let width = min(max(outward, 0.0) * ratio / stretch, WIDEST);
    let middle = (1.0 - width) * (0.5 * side);
    let mass = width * (p[DENSITY] + slope[DENSITY] * middle);
    let lever = mass * (middle - centre_of_mass) + width * width * width * slope[DENSITY] * (1.0 / 12.0);
    var gone: State;
    gone[DENSITY] = mass;
    for (var c = 1u; c < COMPONENTS; c++) {
        gone[c] = mass * p[c] + slope[c] * lever;
    }
    return gone;
}
