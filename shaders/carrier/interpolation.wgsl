// Reading the gas between its cell centres and its two frames. Twin of src/carrier/interpolation.rs.
// `gas_in` is that of `frames.wgsl` or of `blended.wgsl`.

// The two cells that a point lies between on one axis, and the weight of the second.
struct Tap {
    low: u32,
    high: u32,
    weight: real,
}

// An axis of one cell is known to the compiler, which then drops its arithmetic.
fn gas_cells(axis: u32) -> u32 {
    return select(1u, sizes.gas_cells[axis], GAS_VARIES[axis]);
}

// The tap of a point at `fraction` of the box, in [0, 1].
fn tap(axis: u32, fraction: real) -> Tap {
    let cells = gas_cells(axis);
    let place = fraction * real(cells) - 0.5;
    if GAS_WRAPS[axis] || !GAS_VARIES[axis] {
        let next = u32(floor(place) + 1.0);
        return Tap(select(next, cells, next == 0u) - 1u, select(next, 0u, next == cells), place - floor(place));
    }
    let low = min(max(floor(place), 0.0), real(cells - 2u));
    return Tap(u32(low), u32(low) + 1u, place - low);
}

fn gas_along_x(row: u32, x: Tap, blend: real, is_anywhere: bool) -> Vector {
    let low = gas_in(row * gas_cells(0u) + x.low, blend);
    if !GAS_INTERPOLATES[0] && !(is_anywhere && GAS_VARIES[0]) {
        return low;
    }
    return low + (gas_in(row * gas_cells(0u) + x.high, blend) - low) * x.weight;
}

fn gas_in_plane(plane: u32, x: Tap, y: Tap, blend: real, is_anywhere: bool) -> Vector {
    let low = gas_along_x(plane * gas_cells(1u) + y.low, x, blend, is_anywhere);
    if !GAS_INTERPOLATES[1] && !(is_anywhere && GAS_VARIES[1]) {
        return low;
    }
    return low + (gas_along_x(plane * gas_cells(1u) + y.high, x, blend, is_anywhere) - low) * y.weight;
}

// `blend` is the weight of the later frame. With `is_anywhere`, the taps need not be those that GAS_INTERPOLATES describes.
fn table_at(taps: array<Tap, 3>, blend: real, is_anywhere: bool) -> Vector {
    let low = gas_in_plane(taps[2].low, taps[0], taps[1], blend, is_anywhere);
    if !GAS_INTERPOLATES[2] && !(is_anywhere && GAS_VARIES[2]) {
        return low;
    }
    return low + (gas_in_plane(taps[2].high, taps[0], taps[1], blend, is_anywhere) - low) * taps[2].weight;
}

// What to add at a wall to the line through the normal velocities of the nearest cells. The first has the number `first`,
// and each next one lies `inwards` on, modulo 2³².
fn wall_shift(axis: u32, first: u32, inwards: u32, blend: real) -> real {
    var u: array<real, 4>;
    for (var layer = 0u; layer < 4u; layer++) {
        u[layer] = gas_in(first + min(layer, gas_cells(axis) - 1u) * inwards, blend)[axis];
    }
    let miss = 1.5 * u[0] - 0.5 * u[1];
    let bend = max(abs(u[0] - 2.0 * u[1] + u[2]), select(0.0, abs(u[1] - 2.0 * u[2] + u[3]), gas_cells(axis) > 3u));
    let removed = min(abs(miss), max(2.0 * bend - abs(miss), 0.0));
    return select(removed, -removed, miss > 0.0);
}

// What the walls of `axis` add to the velocity along it. `a` and `b` are the taps of the next two axes in turn.
fn wall_correction(axis: u32, normal: Tap, a: Tap, b: Tap, blend: real) -> real {
    let is_high = normal.weight > 0.0;
    // From 0 at the last centre to 1 at the wall.
    let depth = 2.0 * max(-normal.weight, normal.weight - 1.0);
    if depth <= 0.0 || !select(GAS_WALLS[2u * axis], GAS_WALLS[2u * axis + 1u], is_high) {
        return 0.0;
    }
    let strides = vec3(1u, gas_cells(0u), gas_cells(0u) * gas_cells(1u));
    let layer = select(0u, gas_cells(axis) - 1u, is_high) * strides[axis];
    var shift = real(0.0);
    for (var corner = 0u; corner < 4u; corner++) {
        let takes = vec2(corner % 2u == 1u, corner >= 2u);
        let weight = select(1.0 - a.weight, a.weight, takes.x) * select(1.0 - b.weight, b.weight, takes.y);
        if weight != 0.0 {
            let line = select(a.low, a.high, takes.x) * strides[(axis + 1u) % 3u] + select(b.low, b.high, takes.y) * strides[(axis + 2u) % 3u];
            shift += weight * wall_shift(axis, layer + line, select(strides[axis], 0u - strides[axis], is_high), blend);
        }
    }
    return shift * depth * (depth + 2.0) / 3.0;
}

// As `table_at`, for a velocity, which a wall may stop.
fn gas_at(taps: array<Tap, 3>, blend: real, is_anywhere: bool) -> Vector {
    var velocity = table_at(taps, blend, is_anywhere);
    if (GAS_WALLS[0] || GAS_WALLS[1]) && (GAS_INTERPOLATES[0] || is_anywhere) {
        velocity.x += wall_correction(0u, taps[0], taps[1], taps[2], blend);
    }
    if (GAS_WALLS[2] || GAS_WALLS[3]) && (GAS_INTERPOLATES[1] || is_anywhere) {
        velocity.y += wall_correction(1u, taps[1], taps[2], taps[0], blend);
    }
    if (GAS_WALLS[4] || GAS_WALLS[5]) && (GAS_INTERPOLATES[2] || is_anywhere) {
        velocity.z += wall_correction(2u, taps[2], taps[0], taps[1], blend);
    }
    return velocity;
}
