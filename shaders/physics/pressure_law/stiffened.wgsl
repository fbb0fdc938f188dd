// p = (γ − 1) n e − γ p∞ or else zero, with (γ, p∞) = law. Twin of src/physics/pressure_law.rs.

fn temperature(law: vec2<real>, n: real, e: real) -> real {
    return max(e * (law.x - 1.0) - law.x * law.y / max(n, VACUUM), 0.0);
}

fn sound_speed_squared(law: vec2<real>, n: real, e: real) -> real {
    return (e - law.y / max(n, VACUUM)) * (law.x * (law.x - 1.0));
}

fn nonlinearity(law: vec2<real>) -> real {
    return 0.5 * (law.x + 1.0);
}
