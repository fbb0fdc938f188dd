// Reading the gas between its cell centres and its two frames. Twin of src/carrier/interpolation.rs.

@group(0) @binding(2) var<storage, read> earlier_frame: array<real>;
@group(0) @binding(3) var<storage, read> later_frame: array<real>;

// The two cells that a point lies between on one axis, and the share of the second.
struct Tap {
    low: u32,
    high: u32,
    weight: real,
}

// The tap of a point at `share` of the box, in [0, 1].
fn tap(axis: u32, share: real) -> Tap {
    let cells = GAS_CELLS[axis];
    let place = share * real(cells) - 0.5;
    if GAS_WRAPS[axis] || cells == 1u {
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
    let low = gas_in(row * GAS_CELLS[0] + x.low, blend);
    if !GAS_SPREADS[0] && !(is_anywhere && GAS_CELLS[0] > 1u) {
        return low;
    }
    return low + (gas_in(row * GAS_CELLS[0] + x.high, blend) - low) * x.weight;
}

fn gas_in_plane(plane: u32, x: Tap, y: Tap, blend: real, is_anywhere: bool) -> Vector {
    let low = gas_along_x(plane * GAS_CELLS[1] + y.low, x, blend, is_anywhere);
    if !GAS_SPREADS[1] && !(is_anywhere && GAS_CELLS[1] > 1u) {
        return low;
    }
    return low + (gas_along_x(plane * GAS_CELLS[1] + y.high, x, blend, is_anywhere) - low) * y.weight;
}

// `blend` is the share of the later frame. With `is_anywhere`, the taps need not be those that GAS_SPREADS describes.
fn gas_at(taps: array<Tap, 3>, blend: real, is_anywhere: bool) -> Vector {
    let low = gas_in_plane(taps[2].low, taps[0], taps[1], blend, is_anywhere);
    if !GAS_SPREADS[2] && !(is_anywhere && GAS_CELLS[2] > 1u) {
        return low;
    }
    return low + (gas_in_plane(taps[2].high, taps[0], taps[1], blend, is_anywhere) - low) * taps[2].weight;
}
