//! Cuts bytes into lines, in bounded memory.

const LONGEST_LINE: usize = 1024;

#[derive(Debug, Default)]
pub struct Splitter {
    partial: Vec<u8>,
    /// The line at hand is too long, and is being dropped.
    pub is_overflowing: bool,
}

impl Splitter {
    /// CR, LF or both end a line. Blank ones are left out.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<String> {
        let (is_ending, mut lines) = (|byte: &u8| b"\r\n".contains(byte), Vec::new());
        for piece in bytes.split_inclusive(is_ending) {
            self.is_overflowing |= self.partial.len() + piece.len() > LONGEST_LINE;
            if !self.is_overflowing {
                self.partial.extend_from_slice(piece);
            }
            if piece.last().is_some_and(is_ending) {
                lines.extend(self.end_line());
            }
        }
        lines
    }

    pub fn is_in_line(&self) -> bool {
        !self.partial.is_empty()
    }

    pub fn end_line(&mut self) -> Option<String> {
        let line = String::from_utf8_lossy(self.partial.trim_ascii_end()).into_owned();
        self.partial.clear();
        (!std::mem::take(&mut self.is_overflowing) && !line.is_empty()).then_some(line)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_ending_in_any_pieces_gives_the_same_lines_and_an_endless_one_is_dropped() {
        let bytes = [b"a\r\nb\r\xff\n\n".as_slice(), &[b'9'; 5000], b"\nd\ne"].concat();
        for size in [1, 2, 7, 9000] {
            let mut splitter = Splitter::default();
            let lines = Vec::from_iter(bytes.chunks(size).flat_map(|it| splitter.feed(it)));
            assert_eq!(lines, ["a", "b", "\u{fffd}", "d"], "{size}");
            assert!(splitter.partial.capacity() <= 2 * LONGEST_LINE);
        }
    }
}
