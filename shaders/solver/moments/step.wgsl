// What the kernels of a step have in common. Twin of src/solver/moments/gpu/step.rs.

struct Params {
    drag_map: DragMap,
    // The fraction of the carrier's later frame.
    blend: real,
    // Δt/Δx.
    ratio: real,
    // How far downstream the gas is read, in fractions of the box for a stored velocity of 1.
    lead: vec3<real>,
    // The velocities that particles can have, with the sweep's axis first.
    lowest: vec3<real>,
    highest: vec3<real>,
    // The slab's own planes, counted in the whole grid.
    first_plane: u32,
    planes: u32,
    has_drag: u32,
    is_last: u32,
    // The scheme's own numbers.
    @align(32) scheme: Parameters,
}

@group(0) @binding(0) var<uniform> params: Params;

fn raise_speeds(fastest: Vector) {
    for (var axis = 0u; axis < DIMS; axis++) {
        raise(axis, magnitude_bits(fastest[axis]));
    }
}

fn report_state(w: State) {
    report_speeds(w);
    var largest = 0u;
    for (var c = 0u; c < COMPONENTS; c++) {
        largest = max(largest, magnitude_bits(w[c]));
    }
    // A sound state costs no atomic.
    if largest >= magnitude_bits(BLOWN_UP) {
        raise(LARGEST_VALUE, largest);
    }
}
