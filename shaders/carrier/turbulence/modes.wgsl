// The stored modes: 0 ≤ m_x ≤ MOST and −MOST ≤ m_y, m_z ≤ MOST, indexed [m_z][component][m_y][m_x].
// Twin of `Modes` in src/carrier/turbulence/modes.rs.

alias Complex = vec2<real>;

const HALF = MOST + 1u;
const FULL = 2u * MOST + 1u;
// Modes of one m_z, and so the distance between a mode's components.
const SHEET = HALF * FULL;
// Velocity and vorticity.
const FIELDS = 6u;

fn mode_address(m: vec3<i32>) -> u32 {
    return u32(m.z + i32(MOST)) * 3u * SHEET + u32(m.y + i32(MOST)) * HALF + u32(m.x);
}

fn is_forced(m: vec3<i32>) -> bool {
    // With `&&` the second bound would be loaded behind a branch.
    return (u32(dot(m, m)) >= sizes.band[0]) & (u32(dot(m, m)) < sizes.band[1]);
}

// A mode's part of the energy, with that of its conjugate if that is not stored.
fn mode_energy(m: vec3<i32>, u: Complex, v: Complex, w: Complex) -> real {
    return (dot(u, u) + dot(v, v) + dot(w, w)) * select(real(1.0), real(0.5), m.x == 0);
}

fn times(a: Complex, b: Complex) -> Complex {
    return Complex(a.x * b.x - a.y * b.y, a.x * b.y + a.y * b.x);
}

fn times_i(a: Complex) -> Complex {
    return Complex(-a.y, a.x);
}

fn conjugate(a: Complex) -> Complex {
    return Complex(a.x, -a.y);
}
