// The second pass of a counting sort, in one workgroup: each bin's count becomes its first place.

@group(0) @binding(1) var<storage, read_write> bins: array<u32>;

const RUN = BINS / WORKGROUP;

var<workgroup> totals: array<u32, WORKGROUP>;

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var total = 0u;
    for (var i = 0u; i < RUN; i++) {
        total += bins[thread.local * RUN + i];
    }
    totals[thread.local] = total;
    workgroupBarrier();

    var place = 0u;
    for (var before = 0u; before < thread.local; before++) {
        place += totals[before];
    }
    for (var i = 0u; i < RUN; i++) {
        let count = bins[thread.local * RUN + i];
        bins[thread.local * RUN + i] = place;
        place += count;
    }
}
