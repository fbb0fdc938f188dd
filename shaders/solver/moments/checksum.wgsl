// A checksum of a buffer's words and their places, in one part for each workgroup.

struct Params {
    words: u32,
}

alias Sums = u32;

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage, read> words: array<u32>;
@group(0) @binding(2) var<storage, read_write> parts: array<u32>;

fn merge(a: Sums, b: Sums) -> Sums {
    return a + b;
}

@compute @workgroup_size(WORKGROUP)
fn main(thread: Thread) {
    var sum = 0u;
    let end = min((group_index(thread) + 1u) * GROUP_WORDS, params.words);
    for (var at = group_index(thread) * GROUP_WORDS + thread.local; at < end; at += WORKGROUP) {
        let mixed = (words[at] ^ at) * 2654435761u;
        sum += mixed ^ (mixed >> 15u);
    }
    sum = sum_over_threads(sum, thread.local, WORKGROUP);
    if thread.local == 0u {
        parts[group_index(thread)] = sum;
    }
}
