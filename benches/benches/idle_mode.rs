//! A day of idle mode among 100 cells of four networks, one of which changes its level each minute.

use campon::simulation::{Scenario, Simulation};
use criterion::Criterion;

fn scenario() -> Scenario {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut text = String::from("seconds = 86400\nsim = { imsi = '246813579' }\n");
    for cell in 0..100 {
        let (plmn, lac, level) = (81 + cell % 4, 1 + cell / 20, rng.i32(-105..-60));
        text +=
            &format!("[[cell]]\nname = '{cell}'\nplmn = '246-{plmn}'\nlac = {lac}\narfcn = {}\n", cell + 1);
        text += &format!("level_dbm = {level}\nt3212_minutes = 60\n");
    }
    for minute in 1..24 * 60 {
        text += &format!(
            "[[at]]\nseconds = {}\ncell = '{}'\nlevel_dbm = {}\n",
            60 * minute,
            rng.u8(..100),
            rng.i32(-115..-55)
        );
    }
    Scenario::parse(&text, "a day".as_ref()).unwrap()
}

fn main() {
    let (mut criterion, scenario) = (Criterion::default().sample_size(10).configure_from_args(), scenario());
    criterion.bench_function("24 hours, 100 cells", |bencher| {
        bencher.iter(|| Simulation::new(scenario.clone()).count())
    });
    criterion.final_summary();
}
