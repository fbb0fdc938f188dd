// The energy spectrum: a thread sums one shell's modes of one m_z, and the host adds the parts in f64.
// Twin of `shells` in src/carrier/turbulence/cpu.rs.

@group(0) @binding(0) var<uniform> parts: u32;
@group(0) @binding(1) var<storage, read> velocity: array<Complex>;
// Σe, Σk²e and Σe/k.
@group(0) @binding(2) var<storage, read_write> sums: array<array<real, 3>>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let part = thread_index(thread);
    if part >= parts {
        return;
    }
    let shell = i32(part % SHELLS);
    let z = i32(part / SHELLS) - i32(MOST);
    var sum = vec3<real>();
    for (var y = -i32(MOST); y <= i32(MOST); y++) {
        // |m| rounds to `shell` when low < m_x² ≤ high. The root only says where to start looking.
        let low = shell * (shell - 1) - y * y - z * z;
        let high = low + 2 * shell;
        for (var x = max(i32(sqrt(f32(max(low, 0)))) - 1, 0); x <= i32(MOST) && x * x <= high; x++) {
            if x * x > low {
                let m = vec3(x, y, z);
                let first = mode_address(m);
                let square = real(dot(m, m));
                let energy = mode_energy(m, velocity[first], velocity[first + SHEET], velocity[first + 2u * SHEET]);
                sum += vec3(1.0, square, 1.0 / sqrt(square)) * energy;
            }
        }
    }
    sums[part] = array<real, 3>(sum.x, sum.y, sum.z);
}
