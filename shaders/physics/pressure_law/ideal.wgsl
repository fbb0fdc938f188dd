// p = (γ − 1) n e, with γ = law.x. Twin of src/physics/pressure_law.rs.

fn temperature(law: vec2<real>, n: real, e: real) -> real {
    return e * (law.x - 1.0);
}

fn sound_speed_squared(law: vec2<real>, n: real, e: real) -> real {
    return e * (law.x * (law.x - 1.0));
}

fn nonlinearity(law: vec2<real>) -> real {
    return 0.5 * (law.x + 1.0);
}
