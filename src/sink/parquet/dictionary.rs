//! Numbers each distinct value in order of first appearance.

/// Keys are 16 bits.
const MOST_ENTRIES: usize = 1 << 16;
const FEWEST_SLOTS: usize = 256;
const MOST_SLOTS: usize = 4 * MOST_ENTRIES;
/// A sparse table keeps nearly every value in the first slot tried. Small tables can afford to be sparser.
const SMALL_TABLE: usize = 4096;
/// How many values are looked up at once.
pub(super) const BATCH: usize = 64;
/// Values that collide more than this are not worth a dictionary's time.
const MOST_PROBES: usize = 64;

pub(super) trait DictionaryKey: Copy + Default + Eq {
    /// The high bits are used.
    fn hash(&self) -> u64;
}

pub(super) const SPREAD: u64 = 0x9E37_79B9_7F4A_7C15;

pub(super) struct Dictionary<T> {
    pub entries: Vec<T>,
    /// Keys. Zero marks a free slot too, except in `home_of_first`; a lookup compares the entry in any case, so it
    /// need not tell the two apart.
    slots: Vec<u16>,
    home_of_first: usize,
    shift: u32,
}

impl<T: DictionaryKey> Dictionary<T> {
    pub fn new() -> Self {
        Self { entries: Vec::new(), slots: Vec::new(), home_of_first: 0, shift: 0 }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.slots.clear();
        self.shift = 0;
    }

    /// Gives each value the key in its first slot, and sets a bit for each for which that is not the right one.
    /// There is no branch on the data, and each pass is short, so that the processor overlaps the cache misses.
    #[inline(always)]
    pub fn guess(&self, values: &[T], hash: impl Fn(usize) -> u64, keys: &mut [u16]) -> u64 {
        let entries = &self.entries[..];
        let slots = &self.slots[..];
        let shift = self.shift;
        if entries.is_empty() {
            return u64::MAX >> (BATCH - values.len());
        }
        for (index, key) in keys.iter_mut().enumerate() {
            *key = slots[(hash(index) >> shift) as usize];
        }
        let mut wrong = 0;
        for (value, &key) in values.iter().zip(&*keys).rev() {
            wrong = 2 * wrong + u64::from(entries[usize::from(key)] != *value);
        }
        wrong
    }

    /// The value's key, which is new if the value is. `None` if there is no room for it.
    #[inline]
    pub fn find_or_add(&mut self, value: &T) -> Option<u16> {
        if self.entries.is_empty() {
            self.entries.push(*value);
            self.rebuild(FEWEST_SLOTS);
            return Some(0);
        }
        let slot = self.slot_of(value)?;
        if !self.is_free(slot) {
            return Some(self.slots[slot]);
        }
        let key = u16::try_from(self.entries.len()).ok()?;
        self.slots[slot] = key;
        self.entries.push(*value);
        let slots_for_each = if self.slots.len() < SMALL_TABLE { 16 } else { 4 };
        if self.entries.len() * slots_for_each > self.slots.len() && self.slots.len() < MOST_SLOTS {
            self.rebuild(self.slots.len() * if self.slots.len() < SMALL_TABLE { 4 } else { 2 });
        }
        Some(key)
    }

    #[inline(always)]
    fn is_free(&self, slot: usize) -> bool {
        self.slots[slot] == 0 && slot != self.home_of_first
    }

    #[inline(always)]
    fn probes(&self, value: &T) -> impl Iterator<Item = usize> + use<T> {
        let home = (value.hash() >> self.shift) as usize;
        let mask = self.slots.len() - 1;
        (home..).map(move |slot| slot & mask)
    }

    /// The slot that holds the value, or should.
    #[inline(always)]
    fn slot_of(&self, value: &T) -> Option<usize> {
        let mut probes = self.probes(value).take(MOST_PROBES);
        probes.find(|&slot| self.is_free(slot) || self.entries[usize::from(self.slots[slot])] == *value)
    }

    fn rebuild(&mut self, size: usize) {
        self.slots.clear();
        self.slots.resize(size, 0);
        self.shift = 64 - size.ilog2();
        self.home_of_first = (self.entries[0].hash() >> self.shift) as usize;
        for (key, value) in self.entries.iter().enumerate().skip(1) {
            if let Some(slot) = self.probes(value).find(|&slot| self.is_free(slot)) {
                self.slots[slot] = key as u16;
            }
        }
    }
}

/// The places of the set bits, from the lowest.
#[inline(always)]
pub(super) fn places(mut bits: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let place = (bits != 0).then(|| bits.trailing_zeros() as usize)?;
        bits &= bits - 1;
        Some(place)
    })
}

/// How many distinct values a column has, judging by a sample's keys: the more values that were seen just once,
/// against those seen twice, the more are still unseen. This is Chao's estimator.
pub(super) fn estimate_distinct(keys: &[u16], seen: usize) -> usize {
    let mut counts = vec![0_u8; seen];
    keys.iter().for_each(|&key| counts[usize::from(key)] = counts[usize::from(key)].saturating_add(1));
    let [once, twice] = [1, 2].map(|times| counts.iter().filter(|&&count| count == times).count());
    seen + once * once.saturating_sub(1) / (2 * (twice + 1))
}
