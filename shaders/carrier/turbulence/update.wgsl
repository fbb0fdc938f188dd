// One Runge–Kutta stage of every mode: forcing, viscous decay and projection.
// Twin of `update` in src/carrier/turbulence/cpu.rs.

struct Params {
    carry: real,
    gain: real,
    step: real,
    power: real,
    first_decay: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read_write> velocity: array<Complex>;
@group(0) @binding(2) var<storage, read_write> registers: array<Complex>;
@group(0) @binding(3) var<storage, read> rate: array<Complex>;
// exp(−νm²Δt) for each stage and each m from 0 to MOST.
@group(0) @binding(4) var<storage, read> decays: array<real>;
@group(0) @binding(5) var<storage, read> band_energy: real;

const LEAST_BAND_ENERGY: real = 1e-30;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let index = thread_index(thread);
    let m = vec3<i32>(vec3(index % HALF, index / HALF % FULL, index / SHEET)) - vec3(0, i32(MOST), i32(MOST));
    // At m_x = 0 a mode and its conjugate are both stored. One thread writes both, so that rounding cannot
    // part them. The mean flow stays zero.
    if index >= SHEET * FULL || (m.x == 0 && (m.y < 0 || (m.y == 0 && m.z <= 0))) {
        return;
    }
    let at = vec3<u32>(abs(m)) + params.first_decay;
    let decay = decays[at.x] * decays[at.y] * decays[at.z];
    let forcing = select(real(0.0), 0.5 * params.power / max(band_energy, LEAST_BAND_ENERGY), is_forced(m));
    let k = vec3<real>(m);

    var u: array<Complex, 3>;
    var along = Complex();
    for (var c = 0u; c < 3u; c++) {
        let address = mode_address(m) + c * SHEET;
        let q = (registers[address] * params.carry + (rate[address] + velocity[address] * forcing) * params.step) * decay;
        registers[address] = q;
        u[c] = velocity[address] * decay + q * params.gain;
        along += u[c] * k[c];
    }
    along *= 1.0 / dot(k, k);
    for (var c = 0u; c < 3u; c++) {
        let projected = u[c] - along * k[c];
        velocity[mode_address(m) + c * SHEET] = projected;
        if m.x == 0 {
            velocity[mode_address(-m) + c * SHEET] = conjugate(projected);
        }
    }
}
