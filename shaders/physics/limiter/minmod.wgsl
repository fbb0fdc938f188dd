// The smaller difference. Twin of src/physics/limiter.rs.
fn limit(behind: real, ahead: real) -> real {
    return minmod(behind, ahead);
}
