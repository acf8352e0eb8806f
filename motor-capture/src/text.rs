//! From bytes to lines of text.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use crate::CaptureError;

/// Files that get mistaken for captures, by their first bytes.
const SIGNATURES: [(&[u8], &str); 6] = [
    (
        b"\xD0\xCF\x11\xE0",
        "an Excel workbook of the old kind, or one with a password",
    ),
    (b"\x1F\x8B", "a gzip archive"),
    (b"TDSm", "a LabVIEW TDMS file"),
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a picture"),
    (b"\xFF\xFE\0\0", "a UTF-32 file"),
];

/// The text and the name of its encoding. UTF-8, the usual case, is not copied.
pub fn decode(bytes: &[u8]) -> Result<(Cow<'_, str>, &'static str), CaptureError> {
    if let Some(&(_, kind)) = SIGNATURES
        .iter()
        .find(|(start, _)| bytes.starts_with(start))
    {
        return Err(CaptureError::Binary { kind });
    }
    let (encoding, bom_length) = Encoding::for_bom(bytes).unwrap_or_else(|| (unmarked(bytes), 0));
    let (text, _) = encoding.decode_without_bom_handling(&bytes[bom_length..]);
    if text.trim().is_empty() {
        return Err(CaptureError::Empty);
    }
    Ok((text, encoding.name()))
}

/// Digits are the same in every code page, so a wrong guess here can only misspell a name.
fn unmarked(bytes: &[u8]) -> &'static Encoding {
    let (pairs, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let mostly_zero = |byte: usize| {
        let ascii = pairs
            .iter()
            .filter(|pair| pair[byte] == 0 && pair[1 - byte] != 0);
        2 * ascii.count() > pairs.len()
    };
    if mostly_zero(1) {
        UTF_16LE
    } else if mostly_zero(0) {
        UTF_16BE
    } else if Encoding::utf8_valid_up_to(bytes) == bytes.len() {
        UTF_8
    } else {
        WINDOWS_1252
    }
}

/// The lines with their numbers from 1, whether they end in LF, CR or CRLF.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    let mut rest = text;
    (1..).zip(std::iter::from_fn(move || {
        if rest.is_empty() {
            return None;
        }
        let end = memchr::memchr2(b'\n', b'\r', rest.as_bytes()).unwrap_or(rest.len());
        let (line, ending) = rest.split_at(end);
        let ending = ending.strip_prefix('\r').unwrap_or(ending);
        rest = ending.strip_prefix('\n').unwrap_or(ending);
        Some(line)
    }))
}

/// Enough of a user's text to quote in a message, without control characters.
pub fn excerpt(text: &str) -> String {
    let printable = |c: char| if c.is_control() { ' ' } else { c };
    text.trim().chars().take(80).map(printable).collect()
}
