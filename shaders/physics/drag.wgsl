// Stokes drag and gravity, exact over any interval. Twin of src/physics/drag.rs.

// The map v → θv + pull·u_gas + fall, with θ = keep − lose. The host takes the exponentials.
struct DragMap {
    keep: real,
    lose: real,
    pull: real,
    fall: vec3<real>,
}

// The `min` changes no sound value. It stops a compiler from taking keep − lose first, which would round a small loss away.
fn damp(drag_map: DragMap, value: real) -> real {
    return value * drag_map.keep - min(value, 1e38) * drag_map.lose;
}

// What the gas and gravity add to a velocity.
fn kick(drag_map: DragMap, gas: vec3<real>) -> vec3<real> {
    return gas * drag_map.pull + drag_map.fall;
}
