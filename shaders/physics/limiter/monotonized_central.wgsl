// The mean difference, held to twice the smaller one. Twin of src/physics/limiter.rs.
fn limit(behind: real, ahead: real) -> real {
    return minmod((behind + ahead) * 0.5, minmod(behind, ahead) * 2.0);
}
