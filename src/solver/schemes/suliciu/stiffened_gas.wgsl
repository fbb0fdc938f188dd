// p = (γ − 1) n e − γ p∞ or else zero. Twin of pressure_law.rs.

fn temperature(law: PressureLaw, n: real, e: real) -> real {
    return max(e * (law.gamma - 1.0) - law.gamma * law.stiffness / max(n, VACUUM), 0.0);
}

fn sound_speed_squared(law: PressureLaw, n: real, e: real) -> real {
    return (e - law.stiffness / max(n, VACUUM)) * (law.gamma * (law.gamma - 1.0));
}

fn nonlinearity(law: PressureLaw) -> real {
    return 0.5 * (law.gamma + 1.0);
}
