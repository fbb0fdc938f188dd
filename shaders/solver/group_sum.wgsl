// A sum over the threads of a workgroup, in a fixed order. The including kernel declares `Sums` and `merge`.

var<workgroup> passed_sums: array<Sums, WORKGROUP / 2u>;

// Merges the sums of each run of `width` threads, a power of two. The run's first thread gets the result.
// Every thread must call it.
fn sum_over_threads(own: Sums, local: u32, width: u32) -> Sums {
    var merged = own;
    let in_run = local & (width - 1u);
    let first = (local - in_run) / 2u;
    for (var takers = width / 2u; takers > 0u; takers /= 2u) {
        if in_run - takers < takers {
            passed_sums[first + in_run - takers] = merged;
        }
        workgroupBarrier();
        if in_run < takers {
            merged = merge(merged, passed_sums[first + in_run]);
        }
        workgroupBarrier();
    }
    return merged;
}
