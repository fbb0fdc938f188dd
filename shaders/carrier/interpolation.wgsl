// Reading the gas between its cell centres and its two frames. Twin of src/carrier/interpolation.rs.

@group(0) @binding(2) var<storage, read> earlier_frame: array<real>;
@group(0) @binding(3) var<storage, read> later_frame: array<real>;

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

fn gas_in(cell: u32, blend: real) -> Vector {
    var velocity = Vector();
    for (var i = 0u; i < GAS_COMPONENTS; i++) {
        velocity[i] = earlier_frame[cell * GAS_COMPONENTS + i] * (1.0 - blend) + later_frame[cell * GAS_COMPONENTS + i] * blend;
    }
    return velocity;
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
fn gas_at(taps: array<Tap, 3>, blend: real, is_anywhere: bool) -> Vector {
    let low = gas_in_plane(taps[2].low, taps[0], taps[1], blend, is_anywhere);
    if !GAS_INTERPOLATES[2] && !(is_anywhere && GAS_VARIES[2]) {
        return low;
    }
    return low + (gas_in_plane(taps[2].high, taps[0], taps[1], blend, is_anywhere) - low) * taps[2].weight;
}
