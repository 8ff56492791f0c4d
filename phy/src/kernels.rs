//! The inner loops, each ready to run again and again, for the benchmarks.

use std::hint::black_box;

use crate::chain::{Chain, Sequel};
use crate::dsp::channelizer::input_from;
use crate::dsp::{C32, convert, gaussian};
use crate::source::{Datatype, Stream};
use crate::tracking::Scope;
use crate::{Serial, Settings, System, gsm};

/// A kernel's name, the samples or bits that one run takes, and the run.
pub type Kernel = (&'static str, usize, Box<dyn FnMut()>);

const RATE: f64 = 20e6;

/// Every kernel.
pub fn all() -> Vec<Kernel> {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise: Vec<C32> = (0..1 << 20).map(|_| gaussian(&mut rng) * 0.1).collect();
    let mut bytes = Vec::new();
    convert::from_complex(Datatype::CU8, &noise, &mut bytes);
    let chain = || {
        let stream = Stream::new(RATE, Some(945e6), Datatype::CU8).expect("the rate is within the limits");
        let mut chain = Chain::new(System::Gsm, &stream, Settings::default());
        let batch =
            chain.channelizer(Datatype::CU8).pull(&mut input_from(&mut &bytes[..]), |_| true, &Serial);
        chain.run(batch.expect("the noise outlasts a batch"), Sequel::Samples, &Serial, &mut Vec::new());
        chain
    };

    let batch = chain().channelizer(Datatype::CU8).batch_samples();

    let (stored, mut samples) = (bytes.clone(), [C32::ZERO; 4096]);
    let conversion =
        move || _ = black_box(convert::to_complex(Datatype::CU8, &stored, black_box(&mut samples)));
    let (stored, mut channelizer) = (bytes.clone(), chain().channelizer(Datatype::CU8));
    let transform = move || {
        let batch = channelizer.pull(&mut input_from(&mut &stored[..]), |_| true, &Serial);
        batch.into_iter().for_each(|batch| channelizer.recycle(batch));
    };
    let mut chain = chain();
    let search = move || {
        chain.search.restart();
        chain.search.watch(&mut chain.spectrogram, &|_, _| true, &Serial);
        let (spectrogram, drift) = (&chain.spectrogram, chain.crystal.expected_drift());
        let scope = Scope {
            spectrogram,
            watched_since: Some(0.0),
            tracks: &[],
            drift,
            crystal_error: None,
            raster: None,
            is_upright: true,
            noise_floor: &chain.noise_floor,
            wanted: &|_, _| true,
        };
        black_box(chain.search.search(&scope, &Serial));
    };
    let soft: Vec<f32> = noise[..456].iter().map(|sample| sample.re).collect();
    let matched = std::array::from_fn(|bit| soft[bit]);
    let equalize = move |echo: f32| {
        let autocorrelation = [2.0, 0.7, 0.1, 0.0, 0.0, echo, 0.0, 0.0];
        move || {
            _ = black_box(gsm::equalize(
                black_box(&matched),
                &autocorrelation,
                &[0.0; 148],
                gsm::Effort::Thorough,
            ))
        }
    };
    vec![
        ("conversion", 4096, Box::new(conversion)),
        ("channelizer", batch, Box::new(transform)),
        ("fcch search", batch, Box::new(search)),
        ("equalizer, 16 states", 148, Box::new(equalize(0.0))),
        ("equalizer, 128 states", 148, Box::new(equalize(0.8))),
        ("viterbi", 456, Box::new(move || _ = black_box(gsm::coding::decode_block(black_box(&soft), 1)))),
    ]
}
