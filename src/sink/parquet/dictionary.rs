//! Numbers each distinct value in order of first appearance.

/// Keys are 16 bits.
const MOST_ENTRIES: usize = 1 << 16;
const FEWEST_SLOTS: usize = 256;
const MOST_SLOTS: usize = 4 * MOST_ENTRIES;
/// A sparse table keeps nearly every value in the first slot tried, so that the branch on it is predicted.
const SLOTS_FOR_EACH_ENTRY: usize = 16;
/// Values that collide more than this are not worth a dictionary's time.
const MOST_PROBES: usize = 64;

pub(super) trait Entry: Copy + Default + Eq {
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

impl<T: Entry> Dictionary<T> {
    pub fn new() -> Self {
        Self { entries: Vec::new(), slots: Vec::new(), home_of_first: 0, shift: 0 }
    }

    pub fn clear(&mut self) {
        self.entries.clear();
        self.slots.clear();
        self.shift = 0;
    }

    /// A view for a run of lookups, which stays in registers.
    #[inline(always)]
    pub fn finder(&self) -> impl Fn(&T) -> Option<u16> {
        let (entries, slots, shift) = (&self.entries[..], &self.slots[..], self.shift);
        #[inline(always)]
        move |value| {
            let key = *slots.get((value.hash() >> shift) as usize)?;
            (entries.get(usize::from(key))? == value).then_some(key)
        }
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
        if self.entries.len() * SLOTS_FOR_EACH_ENTRY > self.slots.len() * 2 && self.slots.len() < MOST_SLOTS {
            self.rebuild(self.slots.len() * 4);
        }
        Some(key)
    }

    #[inline(always)]
    fn is_free(&self, slot: usize) -> bool {
        self.slots[slot] == 0 && slot != self.home_of_first
    }

    #[inline(always)]
    fn probes(&self, value: &T) -> impl Iterator<Item = usize> + use<T> {
        let (home, mask) = ((value.hash() >> self.shift) as usize, self.slots.len() - 1);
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

/// How many distinct values a column has, judging by a sample's keys: the more values that were seen just once,
/// against those seen twice, the more are still unseen. This is Chao's estimator.
pub(super) fn estimate_distinct(keys: &[u16], seen: usize) -> usize {
    let mut counts = vec![0_u8; seen];
    keys.iter().for_each(|&key| counts[usize::from(key)] = counts[usize::from(key)].saturating_add(1));
    let [once, twice] = [1, 2].map(|times| counts.iter().filter(|&&count| count == times).count());
    seen + once * once.saturating_sub(1) / (2 * (twice + 1))
}
