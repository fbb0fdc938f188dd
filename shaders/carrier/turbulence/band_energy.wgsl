// The energy of the forced modes, summed by one workgroup in a fixed order.

@group(0) @binding(0) var<uniform> has_frame: u32;
@group(0) @binding(1) var<storage, read> velocity: array<Complex>;
@group(0) @binding(2) var<storage, read_write> band_energy: real;
// Four speeds, then the band's energy for the host.
@group(0) @binding(3) var<storage, read_write> report: array<f32, 5>;

var<workgroup> sums: array<real, WORKGROUP>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    let reach = sizes.band_reach;
    let side = 2u * reach + 1u;
    var sum: real = 0.0;
    for (var task = thread.local; task < (reach + 1u) * side * side; task += WORKGROUP) {
        let line = task / (reach + 1u);
        let m = vec3<i32>(vec3(task % (reach + 1u), line % side, line / side)) - vec3(0, i32(reach), i32(reach));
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
            report[4] = f32(sums[0]);
        }
    }
}
