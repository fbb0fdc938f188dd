// What a step does to single cells: drag before the first sweep, and the watch after the last.

struct Params {
    relaxation: Relaxation,
    // The share of the carrier's later frame.
    blend: real,
    // Δt/Δx.
    ratio: real,
    // The slab's own planes, counted in the whole grid.
    @align(16) first_plane: u32,
    planes: u32,
    groups: u32,
    has_drag: u32,
    is_last: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
// For each axis in turn, where each cell centre lies in the carrier's grid.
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

fn watch_state(w: State) {
    let p = raw_primitives(w);
    for (var axis = 0u; axis < DIMS; axis++) {
        raise(axis, magnitude_bits(abs(p[velocity(axis)]) + sound_speed(p, axis)));
    }
    var largest = 0u;
    for (var c = 0u; c < COMPONENTS; c++) {
        largest = max(largest, magnitude_bits(w[c]));
    }
    raise(LARGEST_VALUE, largest);
}
