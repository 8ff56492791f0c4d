//! The receiver's inner loops.

use criterion::{Criterion, Throughput};

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let mut group = criterion.benchmark_group("kernels");
    for (name, elements, mut run) in campon_phy::kernels::all() {
        group
            .throughput(Throughput::Elements(elements as u64))
            .bench_function(name, |bencher| bencher.iter(&mut run));
    }
    group.finish();
    criterion.final_summary();
}
