//! Which datagrams of a session have been seen, as in IPsec (RFC 4303, section 3.4.3).

/// The highest serial seen, and which of the 127 before it were. Older ones count as seen.
#[derive(Default)]
pub(super) struct Seen {
    highest: u64,
    /// Bit `i` stands for `highest - i`.
    recent: u128,
}

impl Seen {
    /// Notes `serial`, and says whether it is new.
    pub fn insert(&mut self, serial: u64) -> bool {
        let places = u32::try_from(serial.abs_diff(self.highest)).unwrap_or(u32::MAX);
        if self.is_ahead(serial) {
            self.recent = self.recent.checked_shl(places).unwrap_or(0) | 1;
            self.highest = serial;
            return true;
        }
        let bit = 1_u128.checked_shl(places).unwrap_or(0) & !self.recent;
        self.recent |= bit;
        bit != 0
    }

    pub fn is_ahead(&self, serial: u64) -> bool {
        serial > self.highest
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_serial_is_new_once_and_only_while_it_is_recent() {
        let mut seen = Seen::default();
        let serials = [5, 5, 3, 3, 132, 5, 6, 4, u64::MAX, 133, u64::MAX - 127, u64::MAX - 128];
        let new: Vec<_> = serials.into_iter().filter(|&serial| seen.insert(serial)).collect();
        assert_eq!(new, [5, 3, 132, 6, u64::MAX, u64::MAX - 127]);
    }
}
