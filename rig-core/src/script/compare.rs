//! A script's own tolerances for a comparison with a baseline.

use toml::Spanned;

use super::checks::{in_unit_of, percentage};
use super::scope::{Scope, inner};
use super::syntax::{CompareTable, Field};
use crate::data::{CompareRule, Step, Tolerance};
use crate::input::SourceError;

/// Far beyond any use, and small enough that no sum or product with it overflows.
const LARGEST_TOLERANCE: f64 = 1e9;

pub fn resolve(
    scope: &Scope,
    tables: &[Spanned<CompareTable>],
    steps: &[Step],
) -> Result<Vec<CompareRule>, SourceError> {
    let step_names: Vec<&str> = steps.iter().map(|step| step.name.as_str()).collect();
    let mut rules: Vec<CompareRule> = Vec::new();
    for entry in tables {
        let table = entry.get_ref();
        if !table.when.as_ref().map_or(Ok(true), |it| scope.holds(it))? {
            continue;
        }
        let metric = table.metric.get_ref().clone();
        scope.check_metric(&table.metric, &step_names)?;
        if rules.iter().any(|rule| rule.metric == metric) {
            return Err(scope.error(entry, format!("`{metric}` is compared twice; keep one")));
        }
        let tolerance = match (&table.tolerance, table.ignore) {
            (Some(field), false) => Some(tolerance(scope, &metric, field)?),
            (None, true) => None,
            _ => {
                let message = "a comparison takes either `tolerance` or `ignore = true`";
                return Err(scope.error(entry, message));
            }
        };
        rules.push(CompareRule { metric, tolerance });
    }
    Ok(rules)
}

fn tolerance(scope: &Scope, metric: &str, field: &Field) -> Result<Tolerance, SourceError> {
    // A text parameter may hold either kind.
    let text = field
        .get_ref()
        .as_str()
        .and_then(|it| scope.texts.get(it.strip_prefix('$')?));
    let field = &text.map_or(field.clone(), |it| inner(field, it.as_str().into()));
    let (percent, amount) = match percentage(field) {
        Some(percent) => (percent, 0.0),
        None => (0.0, in_unit_of(metric, scope, field)?),
    };
    if !(0.0..=LARGEST_TOLERANCE).contains(&(percent + amount)) {
        let message = format!("a tolerance must be from 0 to {LARGEST_TOLERANCE}");
        return Err(scope.error(field, message));
    }
    Ok(Tolerance::new(percent, amount))
}
