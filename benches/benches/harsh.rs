//! Whether a cell is ever wrong with confidence, or listed twice, in random harsh scenes.
//!
//! It takes the first seed and the number of scenes, 0 and 1000 by default, and describes each scene with a fault.

use std::sync::atomic::{AtomicU64, Ordering};
use std::thread;

use campon_testkit::harsh::{Harsh, Score};

fn try_scene(seed: u64) -> Score {
    let scene = Harsh::new(seed);
    let listed = scene.scan();
    let score = scene.judge(&listed);
    if score.has_fault() || score.buried_and_certain > 0 {
        let rows = listed.iter().map(|cell| {
            let (signal, dbfs) = (cell.signal, cell.level.map(|level| level.dbfs.round()));
            let place = (signal.carrier.arfcn().map(|arfcn| arfcn.number()), signal.doubt);
            format!(
                "\n  {place:?}, BSIC {:?}, CI {:?}, {dbfs:?} dBFS, C/I {:.0?}, {} blocks",
                signal.bsic,
                cell.info.ci,
                cell.level.and_then(|level| level.c_over_i_db),
                cell.blocks
            )
        });
        println!("{scene}{}", rows.collect::<String>());
    }
    score
}

fn main() {
    let mut numbers = std::env::args().filter_map(|argument| argument.parse().ok());
    let (first, count): (u64, u64) = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(1000));
    let next = AtomicU64::new(first);
    let work = || {
        let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        seeds.take_while(|&seed| seed < first + count).map(try_scene).fold(Score::default(), Score::plus)
    };
    let score = thread::scope(|scope| {
        let workers: Vec<_> =
            (0..thread::available_parallelism().map_or(1, usize::from)).map(|_| scope.spawn(work)).collect();
        workers.into_iter().map(|worker| worker.join().unwrap()).fold(Score::default(), Score::plus)
    });
    println!("{score}");
}
