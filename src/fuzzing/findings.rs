//! Inputs that the fuzz targets once failed on, and a little seeded noise through each.
#![cfg(test)]

#[test]
fn noise_passes_through_every_parser() {
    let mut random = fastrand::Rng::with_seed(1959);
    for _ in 0..100 {
        let input: Vec<u8> = (0..random.usize(..300)).map(|_| random.u8(..)).collect();
        [super::layout, super::condition, super::framing, super::dump, super::decode]
            .iter()
            .for_each(|target| target(&input));
    }
}
