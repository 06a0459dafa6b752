//! The sizes and alignments of items, where COBOL compilers differ.

use clap::ValueEnum;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub(crate) enum Dialect {
    /// IBM Enterprise COBOL
    #[default]
    Ibm,
    /// Micro Focus, with its default directives
    #[value(name = "microfocus", alias = "mf")]
    MicroFocus,
    /// GnuCOBOL, with its default configuration
    #[value(name = "gnucobol")]
    GnuCobol,
}

impl Dialect {
    /// The bytes of a binary item; `None` when the compiler has none so wide.
    pub fn binary_size(self, digits: u8, signed: bool) -> Option<usize> {
        match (self, digits) {
            (Self::MicroFocus, _) => Some(Self::fewest_bytes(digits, signed)),
            (Self::GnuCobol, ..=2) => Some(1),
            (_, ..=4) => Some(2),
            (_, ..=9) => Some(4),
            (_, ..=18) => Some(8),
            _ => None,
        }
    }

    /// The fewest bytes that hold every number of up to 38 digits.
    pub fn fewest_bytes(digits: u8, signed: bool) -> usize {
        let largest = 10u128.pow(digits.into()) - 1;
        (u128::BITS - largest.leading_zeros() + u32::from(signed)).div_ceil(8) as usize
    }

    /// The boundary that SYNC gives a float or a pointer of this size.
    pub fn boundary(self, size: usize) -> usize {
        match self {
            Self::Ibm | Self::GnuCobol if size.is_power_of_two() => size,
            _ => 1,
        }
    }

    /// The boundary that SYNC gives a binary item of this size.
    pub fn binary_boundary(self, size: usize) -> usize {
        if self == Self::Ibm { self.boundary(size).min(4) } else { self.boundary(size) }
    }
}

#[cfg(test)]
mod tests {
    use super::Dialect;

    #[test]
    fn micro_focus_sizes_follow_its_manual() {
        let sizes = |signed| (1..=18).map(|digits| Dialect::fewest_bytes(digits, signed)).collect::<Vec<_>>();
        assert_eq!(sizes(true), [1, 1, 2, 2, 3, 3, 4, 4, 4, 5, 5, 6, 6, 6, 7, 7, 8, 8]);
        assert_eq!(sizes(false), [1, 1, 2, 2, 3, 3, 3, 4, 4, 5, 5, 5, 6, 6, 7, 7, 8, 8]);
    }
}
