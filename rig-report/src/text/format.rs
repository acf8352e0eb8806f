//! Numbers and tables for people.

/// Four significant digits, without trailing zeros.
pub fn figure(value: f64) -> String {
    let rounded: f64 = format!("{value:.3e}").parse().unwrap_or(value);
    match rounded.abs() {
        0.0 => "0".into(),
        1e-5..1e7 => rounded.to_string(),
        _ => format!("{rounded:e}"),
    }
}

pub fn duration(seconds: f64) -> String {
    match seconds.abs() {
        ..1.0 => format!("{} ms", figure(seconds * 1e3)),
        _ => format!("{} s", figure(seconds)),
    }
}

/// In the unit that a person would wait in.
pub fn roughly(seconds: f64) -> String {
    match seconds {
        ..120.0 => format!("{seconds:.0} s"),
        ..7200.0 => format!("{:.0} min", seconds / 60.0),
        _ => format!("{:.1} h", seconds / 3600.0),
    }
}

/// With an SI prefix, as parts are marked: `4.7 kΩ`, `100 nF`.
pub fn prefixed(value: f64, unit: &str) -> String {
    const PREFIXES: [(f64, &str); 7] = [
        (1e6, "M"),
        (1e3, "k"),
        (1.0, ""),
        (1e-3, "m"),
        (1e-6, "µ"),
        (1e-9, "n"),
        (1e-12, "p"),
    ];
    // What four digits would round up to 1000 takes the next prefix.
    let fitting = PREFIXES
        .into_iter()
        .find(|(scale, _)| value.abs() >= 0.99995 * scale);
    let (scale, prefix) = fitting.unwrap_or((1.0, ""));
    format!("{} {prefix}{unit}", figure(value / scale))
}

/// A dash where there is no value.
pub fn optional(value: Option<f64>, show: impl Fn(f64) -> String) -> String {
    value.map_or("-".into(), show)
}

/// Left-aligned columns. A header of empty titles is left out.
pub fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> String {
    let has_header = header.iter().any(|title| !title.is_empty());
    let header = has_header.then(|| header.map(String::from));
    columns(header.into_iter().chain(rows).map(Vec::from).collect())
}

/// The rows are of one length.
pub(super) fn columns(rows: Vec<Vec<String>>) -> String {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: Vec<usize> = (0..rows.first().map_or(0, Vec::len))
        .filter_map(width)
        .collect();
    let line = |row: &Vec<String>| {
        let cells = row
            .iter()
            .zip(&widths)
            .map(|(cell, width)| format!("{cell:width$}  "));
        format!("{}\n", cells.collect::<String>().trim_end())
    };
    rows.iter().map(line).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_four_digits() {
        let shown = [2699.51, 0.001_563_49, -0.0, 1.5e-9, 123_456.0].map(figure);
        assert_eq!(shown, ["2700", "0.001563", "0", "1.5e-9", "123500"]);
        assert_eq!([0.01504, 1.5].map(duration), ["15.04 ms", "1.5 s"]);
        assert_eq!(
            [4.7e-8, 999_990.0, 0.0].map(|value| prefixed(value, "F")),
            ["47 nF", "1 MF", "0 F"]
        );
    }
}
