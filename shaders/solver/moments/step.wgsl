// What the kernels of a step have in common.

struct Params {
    drag_map: DragMap,
    // The share of the carrier's later frame.
    blend: real,
    // Δt/Δx.
    ratio: real,
    // How far downstream the gas is read, in shares of the box for a stored velocity of 1.
    lead: vec3<real>,
    // The scheme's own.
    numbers: vec3<real>,
    // Of the velocities, with the sweep's axis first.
    lowest: vec3<real>,
    highest: vec3<real>,
    // The slab's own planes, counted in the whole grid.
    first_plane: u32,
    planes: u32,
    groups: u32,
    has_drag: u32,
    is_last: u32,
}

@group(0) @binding(0) var<uniform> params: Params;

fn raise_speeds(fastest: Vector) {
    for (var axis = 0u; axis < DIMS; axis++) {
        raise(axis, magnitude_bits(fastest[axis]));
    }
}

fn watch_state(w: State) {
    watch_speeds(w);
    var largest = 0u;
    for (var c = 0u; c < COMPONENTS; c++) {
        largest = max(largest, magnitude_bits(w[c]));
    }
    // A sound state costs no access to memory.
    if largest >= magnitude_bits(BLOWN_UP) {
        raise(LARGEST_VALUE, largest);
    }
}
