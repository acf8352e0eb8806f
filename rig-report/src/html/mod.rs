//! A result as HTML. The report wraps the very markup that the bench page shows, so the two
//! cannot disagree. maud escapes all text.

mod constants;
mod control;
mod curves;
mod datasheet;
mod hardware;
mod headline;
mod judgement;
mod markup;
mod measurements;
mod provenance;
mod rules;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use rig_core::data::{Comparison, Diagnosis, Verdict, word};

use super::Subject;
use super::figures::{FigureKind, View};
use crate::curve::Curve;
use crate::plot::DARK_CSS;
use crate::text;
pub use datasheet::{NoConstants, datasheet};

/// A report runs nothing and loads nothing, wherever it is opened.
pub const REPORT_POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

const FULL_WIDTH_PX: u32 = 960;
const HALF_WIDTH_PX: u32 = 480;

/// Who draws the figures.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Figures {
    Inline,
    /// Each `figure` names its `plot.svg` query, for a page to fetch at its own width.
    Deferred,
}

/// The colours, type and layout of a result and of a datasheet.
pub fn style_sheet() -> String {
    let light = concat!(
        include_str!("theme.css"),
        include_str!("result.css"),
        include_str!("datasheet/sheet.css")
    );
    format!("{light}@media screen and (prefers-color-scheme: dark) {{\n{DARK_CSS}}}\n")
}

/// One file that needs no other. The subject must come with its samples.
pub fn report(subject: Subject) -> String {
    let body = html! { main.report { (article(subject, Figures::Inline)) } };
    document(&text::headline(subject.run), body)
}

fn document(title: &str, body: Markup) -> String {
    let document = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content=(REPORT_POLICY);
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (title) }
                link rel="icon" href="data:,";
                style { (PreEscaped(style_sheet())) }
            }
            body { (body) }
        }
    };
    document.into_string()
}

/// The report's `article`, without its drawings.
pub fn result(subject: Subject) -> String {
    article(subject, Figures::Deferred).into_string()
}

/// An `article` on a run and its reference, without its drawings.
pub fn comparison(
    subjects: &[Subject],
    comparison: &Comparison,
    diagnosis: &[Diagnosis],
) -> String {
    let article = html! {
        article.result {
            (judgement::comparison_banner(subjects, comparison, diagnosis))
            (headline::side_by_side(subjects))
            (constants::side_by_side(subjects))
            (figures(subjects, Figures::Deferred))
            (judgement::changes(comparison))
        }
    };
    article.into_string()
}

fn article(subject: Subject, mode: Figures) -> Markup {
    let (run, analysis) = (subject.run, subject.analysis());
    // Why a run failed comes before its plots; that it passed needs no early proof.
    let has_failed = run.verdict == Some(Verdict::Fail);
    let grounds = html! {
        div.columns {
            (judgement::checks(&run.checks))
            @if let Some(analysis) = analysis { (measurements::verification(analysis)) }
        }
        @if let Some(baseline) = &run.baseline { (judgement::changes(baseline)) }
    };
    html! {
        article.result {
            (judgement::banner(run))
            @for curve in Curve::all_of(run) { (markup::card(curve.title(), curves::content(curve), html! {})) }
            @if let Some(analysis) = analysis {
                (headline::readouts(analysis))
                @if let Some(physics) = &analysis.physics { (constants::main_ones(physics)) }
                (headline::warnings(&analysis.warnings))
                (control::sections(analysis))
            }
            @if has_failed { (grounds) }
            (figures(&[subject], mode))
            @if !has_failed { (grounds) }
            @if let Some(analysis) = analysis {
                (rules::rules(analysis))
                div.columns {
                    (measurements::operating(analysis))
                    (measurements::relay(analysis))
                    (hardware::analog_parts(subject))
                }
                (measurements::steps(&analysis.steps))
                (hardware::ripple(subject, &analysis.steps))
            }
            (provenance::record(subject))
        }
    }
}

fn figures(subjects: &[Subject], mode: Figures) -> Markup {
    let kinds = FigureKind::ALL.into_iter();
    html! {
        div.figures {
            @for kind in kinds.filter(|kind| kind.check_data(subjects).is_ok()) {
                @let is_wide = matches!(kind, FigureKind::Fit | FigureKind::Samples);
                figure.card.wide[is_wide] data-figure=(word(kind)) data-run=(subjects[0].run.id)
                    data-overlay=[subjects.get(1).map(|other| other.run.id)]
                    data-time-axis[kind.has_time_axis()] {
                    figcaption { h2 { (kind.title()) } }
                    @if mode == Figures::Inline { (drawing(kind, subjects, is_wide)) }
                }
            }
        }
    }
}

fn drawing(kind: FigureKind, subjects: &[Subject], is_wide: bool) -> Markup {
    let view = View {
        from_s: None,
        to_s: None,
        width_px: if is_wide {
            FULL_WIDTH_PX
        } else {
            HALF_WIDTH_PX
        },
        titled: false,
    };
    match kind.render(subjects, view) {
        Ok(svg) => PreEscaped(svg),
        Err(error) => html! { p.hint { (error) } },
    }
}
