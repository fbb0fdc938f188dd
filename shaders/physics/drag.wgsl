// Stokes drag and gravity, exact over any interval. Twin of src/physics/drag.rs.

// The map v → θv + pull·u_gas + fall, with θ = keep − lose. The host takes the exponentials.
struct Relaxation {
    keep: real,
    lose: real,
    pull: real,
    fall: vec3<real>,
}

fn damp(relaxation: Relaxation, value: real) -> real {
    return value * relaxation.keep - value * relaxation.lose;
}

// What the gas and gravity add to a velocity.
fn kick(relaxation: Relaxation, gas: vec3<real>) -> vec3<real> {
    return gas * relaxation.pull + relaxation.fall;
}
