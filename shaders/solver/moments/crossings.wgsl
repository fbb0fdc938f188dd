// What crosses the domain's sides. Twin of src/solver/moments/cpu/crossings.rs.

// For each face of those sides: the density that has entered, and that which has left. A face belongs to one thread.
@group(0) @binding(CROSSINGS_BINDING) var<storage, read_write> crossings: array<real>;

// Counts the density `inward`, which has left if it is negative, at number `face` of the side that starts at `start`.
fn count_crossing(start: u32, face: u32, inward: real) {
    crossings[start + 2u * face + u32(inward < 0.0)] += abs(inward);
}
