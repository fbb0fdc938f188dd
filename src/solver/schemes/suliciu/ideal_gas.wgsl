// p = (γ − 1) n e. Twin of pressure_law.rs.

fn temperature(law: PressureLaw, n: real, e: real) -> real {
    return e * (law.gamma - 1.0);
}

fn sound_speed_squared(law: PressureLaw, n: real, e: real) -> real {
    return e * (law.gamma * (law.gamma - 1.0));
}

fn nonlinearity(law: PressureLaw) -> real {
    return 0.5 * (law.gamma + 1.0);
}
