// A distribution that is carried, and relaxes by the Fokker–Planck operator. Twin of src/physics/kinetic.rs.

fn extend(current: real, previous: real, reach: real) -> real {
    return (current - previous) * reach + current;
}

// The value on a cell's downstream face, with van Leer's slope.
fn face_value(upstream: real, own: real, downstream: real) -> real {
    let behind = own - upstream;
    let ahead = downstream - own;
    let product = behind * ahead;
    return own + select(real(0), product / (behind + ahead), product > 0);
}

// What enters and what leaves the third of four cells in the order of the flow.
fn faces(line: vec4<real>) -> vec2<real> {
    return vec2(face_value(line.x, line.y, line.z), face_value(line.y, line.z, line.w));
}

struct Pivot {
    forward: real,
    inverse: real,
    backward: real,
}

fn pivot(excess: ptr<function, real>, rate: real, tilt: real) -> Pivot {
    let upwards = rate / tilt;
    let inverse = 1 / (*excess + upwards);
    let backward = rate * tilt * inverse;
    *excess = backward * *excess + 1;
    return Pivot(upwards * inverse, inverse, backward);
}

fn restoring_fraction(before: real, after: real, size: real) -> real {
    return (before - after) / max(size, real(1e-30));
}
