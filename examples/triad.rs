//! The STREAM triad a = b + 3c on one core: the yardstick of `scripts/bench_kernels.py`.
//!
//! `cargo run --release --example triad -- 4190209` prints the median seconds per pass over arrays that long.

use std::hint::black_box;
use std::process::ExitCode;
use std::time::Instant;

const PASSES: usize = 15;

fn main() -> ExitCode {
    let Some(len) = std::env::args().nth(1).and_then(|len| len.parse().ok()) else {
        eprintln!("usage: triad LENGTH");
        return ExitCode::from(2);
    };
    let [mut a, b, c] = [1.0f64, 2.0, 3.0].map(|value| black_box(vec![value; len]));
    let mut seconds = [(); PASSES].map(|()| {
        let start = Instant::now();
        for ((a, b), c) in a.iter_mut().zip(&b).zip(&c) {
            *a = b + 3.0 * c;
        }
        black_box(&mut a);
        start.elapsed().as_secs_f64()
    });
    seconds.sort_by(f64::total_cmp);
    println!("{}", seconds[PASSES / 2]);
    ExitCode::SUCCESS
}
