// The gas, or another table, at a cell's centre or at one of its nodes.

// For each axis in turn, where each such point lies in the carrier's grid.
@group(0) @binding(4) var<storage, read> tap_table: array<Tap>;

fn gas_in_cell(place: vec3<u32>) -> Vector {
    var taps: array<Tap, 3>;
    for (var axis = 0u; axis < DIMS; axis++) {
        var index = 0u;
        for (var slot = 0u; slot < 3u; slot++) {
            index = select(index, place[slot], SLOT_AXES[slot] == axis);
        }
        taps[axis] = tap_table[FIRST_TAP[axis] + index];
    }
    return gas_at(taps, params.blend);
}
