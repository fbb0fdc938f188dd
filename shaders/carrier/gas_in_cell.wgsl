// The gas, or another table, at a cell's centre or at one of its nodes.

// For each axis in turn, where each such point lies in the carrier's grid.
@group(0) @binding(4) var<storage, read> tap_table: array<Tap>;

fn taps_of(place: vec3<u32>) -> array<Tap, 3> {
    var taps: array<Tap, 3>;
    for (var axis = 0u; axis < DIMS; axis++) {
        var index = 0u;
        for (var slot = 0u; slot < 3u; slot++) {
            index = select(index, place[slot], SLOT_AXES[slot] == axis);
        }
        taps[axis] = tap_table[select(sizes.first_tap[axis], 0u, axis == 0u) + index];
    }
    return taps;
}

fn gas_in_cell(place: vec3<u32>) -> Vector {
    return gas_at(taps_of(place), params.blend, false);
}

// The gas at `shift`, in fractions of the box, from a cell's centre; or at the boundary if that comes first.
fn gas_ahead(place: vec3<u32>, shift: Vector) -> Vector {
    var taps = taps_of(place);
    for (var axis = 0u; axis < DIMS; axis++) {
        let fraction = (real(taps[axis].low) + taps[axis].weight + 0.5) / real(gas_cells(axis)) + shift[axis];
        taps[axis] = tap(axis, select(min(max(fraction, 0.0), 1.0), fraction - floor(fraction), GAS_WRAPS[axis]));
    }
    return gas_at(taps, params.blend, true);
}

// The gas at `lead` times its own velocity from a cell's centre. Twin of `RowSampler::sample`.
fn gas_downstream(place: vec3<u32>, lead: Vector) -> Vector {
    let gas = gas_in_cell(place);
    if (GAS_VARIES[0] || GAS_VARIES[1] || GAS_VARIES[2]) && any(lead != Vector()) {
        return gas_ahead(place, lead * gas);
    }
    return gas;
}
