//! A run as a Markdown summary, for a CI job's page or a merge request.

use motor_analysis::Estimate;
use rig_core::data::{Analysis, Run, word};

use super::curve::Curve;
use super::text::{self, duration, figure};

/// Each line of `remarks` becomes a paragraph below the verdict.
pub fn run(run: &Run, remarks: &str) -> String {
    let mut blocks = vec![format!("### {}", escape(&text::headline(run)))];
    let causes = run.diagnosis.iter();
    blocks.extend(causes.map(|it| format!("**{}**: {}", escape(&it.code), escape(&it.message))));
    if let Some(failure) = &run.failure {
        blocks.push(format!(
            "**{}**: {}",
            escape(&failure.code),
            escape(&failure.message)
        ));
    }
    blocks.extend(text::unchecked(run).map(|notice| format!("**{notice}**")));
    blocks.extend(run.limitations.iter().map(|it| escape(it)));
    blocks.extend(remarks.lines().map(escape));
    blocks.extend(table(
        ["Check", "Value", "Limits", "Result"],
        run.checks.iter().map(text::check_row),
    ));
    if let Some(comparison) = &run.baseline {
        blocks.push(escape(&text::comparison_headline(comparison)));
        blocks.extend(table(
            ["Metric", "Baseline", "Value", "Change", "Allowed", "Result"],
            text::notable_changes(comparison).map(|change| text::compared_row(comparison, change)),
        ));
    }
    for curve in Curve::all_of(run) {
        let (rows, remarks) = text::curve_values(curve);
        blocks.extend(table([curve.title(), "Value", "95% interval"], rows));
        blocks.extend(remarks.iter().map(|it| escape(it)));
    }
    if let Some(analysis) = &run.analysis {
        blocks.extend(table(
            ["Metric", "Value", "95% interval"],
            figures(analysis),
        ));
        let constants = analysis.physics.iter().flat_map(text::constant_rows);
        blocks.extend(table(["Constant", "Value", "95% interval"], constants));
        let warnings = analysis
            .warnings
            .iter()
            .map(|warning| [word(warning.code), warning.message.clone()]);
        blocks.extend(table(["Warning", "What to do"], warnings));
    }
    let board = run
        .board
        .iter()
        .map(|board| ["firmware".into(), board.firmware_version.clone()]);
    let image = run
        .firmware
        .iter()
        .map(|image| ["firmware image SHA-256".into(), image.sha256.clone()]);
    let labels = run
        .labels
        .iter()
        .map(|(key, value)| [key.clone(), value.clone()]);
    let note = run.note.iter().map(|note| ["note".into(), note.clone()]);
    blocks.extend(table(
        ["Label", "Value"],
        board.chain(image).chain(labels).chain(note),
    ));
    blocks.join("\n\n") + "\n"
}

/// For trouble that left no run to report on.
pub fn without_a_run(script: &str, message: &str) -> String {
    format!("### ERROR: {}\n\n{}\n", escape(script), escape(message))
}

fn figures(analysis: &Analysis) -> Vec<[String; 3]> {
    let estimate = |name: &str, Estimate { value, low, high }, show: fn(f64) -> String| {
        [
            name.into(),
            show(value),
            format!("{} to {}", show(low), show(high)),
        ]
    };
    let mut rows = Vec::new();
    if let Some(model) = analysis.model {
        rows.push(estimate("Gain", model.gain, figure));
        rows.push(estimate("Delay", model.delay_s, duration));
        rows.push(estimate("Ramp time", model.ramp_time_s, duration));
    }
    if let Some(tuning) = &analysis.tuning {
        rows.push([
            "Kp".into(),
            format!(
                "{} for {}",
                figure(tuning.kp),
                super::text::loop_of(analysis)
            ),
            String::new(),
        ]);
        rows.push(["Ti".into(), duration(tuning.ti_s), String::new()]);
    }
    rows
}

/// Nothing for a table without rows.
fn table<const N: usize>(
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) -> Option<String> {
    let line =
        |cells: [String; N]| format!("\n| {} |", cells.map(|cell| escape(&cell)).join(" | "));
    let body: String = rows.into_iter().map(line).collect();
    (!body.is_empty()).then(|| format!("| {} |\n|{}{body}", header.join(" | "), "---|".repeat(N)))
}

/// Keeps text on one line and free of markup. Marks that are harmless where they stand are left
/// alone, so that the source stays readable in a job's log.
fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for (at, character) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + character.len_utf8()..]);
        let inside_word =
            before.ends_with(char::is_alphanumeric) && after.starts_with(char::is_alphanumeric);
        let is_harmless = match character {
            ',' | ';' | '%' | '=' | '/' | '\'' | '"' | '?' => true,
            '-' => !before.is_empty() || after.starts_with(|c: char| c.is_ascii_digit()),
            '_' => inside_word,
            '.' => !before.to_lowercase().ends_with("www"),
            ':' => after.starts_with(' '),
            other => !other.is_ascii_punctuation(),
        };
        match character {
            _ if character.is_control() => escaped.push(' '),
            _ if is_harmless => escaped.push(character),
            // Entities, since a backslash before a table's bar means different things to renderers.
            '|' | '<' | '>' | '&' => escaped += &format!("&#{};", u32::from(character)),
            _ => escaped.extend(['\\', character]),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::escape;

    #[test]
    fn markup_is_escaped_and_figures_are_not() {
        assert_eq!(
            escape("up-1.mean_speed_rpm: -1.5%"),
            "up-1.mean_speed_rpm: -1.5%"
        );
        assert_eq!(escape("a|b\n<i>"), "a&#124;b &#60;i&#62;");
        assert_eq!(escape("_x_ *y* `z`"), r"\_x\_ \*y\* \`z\`");
        assert_eq!(
            escape("![a](http://www.b.c)"),
            r"\!\[a\]\(http\://www\.b.c\)"
        );
    }
}
