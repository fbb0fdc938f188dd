// The energy of the forced modes, summed by one workgroup in a fixed order.

@group(0) @binding(0) var<uniform> has_frame: u32;
@group(0) @binding(1) var<storage, read> velocity: array<Complex>;
@group(0) @binding(2) var<storage, read_write> band_energy: real;
// Four speeds, then the band's energy for the host.
@group(0) @binding(3) var<storage, read_write> pulse: array<f32, 5>;

const SIDE = 2u * REACH + 1u;

var<workgroup> sums: array<real, WORKGROUP>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var sum: real = 0.0;
    for (var task = thread.local; task < (REACH + 1u) * SIDE * SIDE; task += WORKGROUP) {
        let line = task / (REACH + 1u);
        let m = vec3<i32>(vec3(task % (REACH + 1u), line % SIDE, line / SIDE)) - vec3(0, i32(REACH), i32(REACH));
        if is_forced(m) {
            let first = mode_address(m);
            sum += mode_energy(m, velocity[first], velocity[first + SHEET], velocity[first + 2u * SHEET]);
        }
    }
    sums[thread.local] = sum;
    for (var width = WORKGROUP / 2u; width > 0u; width /= 2u) {
        workgroupBarrier();
        if thread.local < width {
            sums[thread.local] += sums[thread.local + width];
        }
    }
    if thread.local == 0u {
        band_energy = sums[0];
        if has_frame != 0u {
            pulse[4] = f32(sums[0]);
        }
    }
}
