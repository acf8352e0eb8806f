//! Arithmetic and logic on numbers, durations and `$variables`, such as `max(0.5 * $settle, 20ms)`.
//!
//! Time is tracked as a dimension, so a bare `1000` can never become a thousand seconds.
//! From the loosest to the tightest: `or`, `and`, `not`, a comparison, `+ -`, `* /`.

use crate::input::duration;

/// An expression is worked out again for each repeat of its step.
const MAX_BYTES: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Quantity {
    /// In seconds, for a duration.
    pub value: f64,
    time_power: i32,
    pub origin: Origin,
}

/// What is made from several quantities has the last of their origins.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Origin {
    Written,
    Measured,
    /// It stands in for something that the run has yet to measure.
    Guessed,
}

impl Quantity {
    pub fn number(value: f64) -> Self {
        Self {
            value,
            time_power: 0,
            origin: Origin::Written,
        }
    }

    pub fn seconds(value: f64) -> Self {
        Self {
            time_power: 1,
            ..Self::number(value)
        }
    }

    pub fn from(self, origin: Origin) -> Self {
        Self { origin, ..self }
    }

    pub fn is_guess(self) -> bool {
        self.origin == Origin::Guessed
    }

    /// Joins two quantities of one kind.
    fn with(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Evaluated {
        match self.time_power == other.time_power {
            true => Ok(self.joined(other, join)),
            false => Err(ExpressionError::MixedUnits),
        }
    }

    /// `min` and a comparison would drop a NaN, and a guess would hide one that is written.
    fn joined(self, other: Self, join: impl Fn(f64, f64) -> f64) -> Self {
        let undefined = [self, other].into_iter().filter(|it| it.value.is_nan());
        let (value, origin) = match undefined.map(|it| it.origin).min() {
            Some(origin) => (f64::NAN, origin),
            None => (join(self.value, other.value), self.origin.max(other.origin)),
        };
        Self { value, ..self }.from(origin)
    }

    /// 1 or 0.
    fn truth(self) -> Self {
        Self::number(0.0).joined(self, |_, value| f64::from(value != 0.0))
    }

    pub fn is_duration(self) -> bool {
        self.time_power == 1
    }
}

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum ExpressionError {
    #[error("`${0}` is not a number or duration parameter")]
    UnknownVariable(String),
    #[error(
        "`{0}` is not a number, a duration or a `$parameter`; write `0.5`, \"150ms\" or \"2 * $hold\""
    )]
    BadOperand(String),
    #[error("the result is neither a number nor a duration; check which terms have units")]
    MixedUnits,
    #[error("the result is not a finite number; check for a division by zero")]
    NotFinite,
    #[error("an expression is at most {MAX_BYTES} bytes; name its parts under `[let]`")]
    TooLong,
}

type Lookup<'a> = &'a dyn Fn(&str) -> Option<Quantity>;
type Evaluated = Result<Quantity, ExpressionError>;

pub fn evaluate(text: &str, lookup: Lookup) -> Evaluated {
    if text.len() > MAX_BYTES {
        return Err(ExpressionError::TooLong);
    }
    let result = any(text, lookup)?;
    match result.time_power {
        _ if !result.value.is_finite() && !result.is_guess() => Err(ExpressionError::NotFinite),
        0 | 1 => Ok(result),
        _ => Err(ExpressionError::MixedUnits),
    }
}

fn any(text: &str, lookup: Lookup) -> Evaluated {
    let all = |text: &str, lookup: Lookup| logic(text, ("and", 0.0), lookup, negation);
    logic(text, ("or", 1.0), lookup, all)
}

/// One side that is known to have the `deciding` truth settles it, whatever the other may be.
fn logic(
    text: &str,
    (word, deciding): (&str, f64),
    lookup: Lookup,
    side: fn(&str, Lookup) -> Evaluated,
) -> Evaluated {
    let is_word = |&at: &usize| {
        text[..at].ends_with([' ', ')', '\n']) && after_word(&text[at..], word).is_some()
    };
    let Some(at) = outside_brackets(text).find(is_word) else {
        return side(text, lookup);
    };
    let rest = logic(&text[at + word.len()..], (word, deciding), lookup, side)?;
    let [left, right] = [side(&text[..at], lookup)?, rest].map(Quantity::truth);
    let deciders = [left, right].into_iter().filter(|it| it.value == deciding);
    let decider = deciders.min_by_key(|it| it.origin);
    Ok(decider.unwrap_or(left.joined(right, |both, _| both)))
}

fn after_word<'a>(text: &'a str, word: &str) -> Option<&'a str> {
    let rest = text.strip_prefix(word)?;
    rest.starts_with([' ', '(', '$', '\n']).then_some(rest)
}

fn negation(text: &str, lookup: Lookup) -> Evaluated {
    match after_word(text.trim_start(), "not") {
        Some(rest) => Quantity::number(1.0).with(negation(rest, lookup)?.truth(), |a, b| a - b),
        None => comparison(text, lookup),
    }
}

fn comparison(text: &str, lookup: Lookup) -> Evaluated {
    type Test = fn(&f64, &f64) -> bool;
    const TESTS: [(&str, Test); 6] = [
        ("<=", f64::le),
        (">=", f64::ge),
        ("==", f64::eq),
        ("!=", f64::ne),
        ("<", f64::lt),
        (">", f64::gt),
    ];
    let test_at = |at| Some((at, TESTS.iter().find(|it| text[at..].starts_with(it.0))?));
    let Some((at, (sign, holds))) = outside_brackets(text).find_map(test_at) else {
        return sum(text, lookup);
    };
    let left = sum(&text[..at], lookup)?;
    let right = sum(&text[at + sign.len()..], lookup)?;
    Ok(left.with(right, |a, b| holds(&a, &b).into())?.truth())
}

fn sum(text: &str, lookup: Lookup) -> Evaluated {
    let joins_terms = |&at: &usize| {
        let before = &text[..at];
        let in_exponent = before
            .strip_suffix(['e', 'E'])
            .is_some_and(|mantissa| mantissa.ends_with(|c: char| c.is_ascii_digit()));
        let ends_term = |c: char| c.is_alphanumeric() || ")}".contains(c);
        !in_exponent && before.trim_end().ends_with(ends_term)
    };
    let cuts = marks(text, &['+', '-']).filter(joins_terms);
    let terms = pieces(text, cuts).map(|term| product(term, lookup));
    join_all(terms, |a, b| a + b)
}

fn join_all(quantities: impl Iterator<Item = Evaluated>, join: fn(f64, f64) -> f64) -> Evaluated {
    let joined = quantities.reduce(|a, b| a?.with(b?, join));
    joined.unwrap_or(Err(ExpressionError::BadOperand(String::new())))
}

fn outside_brackets(text: &str) -> impl Iterator<Item = usize> {
    let mut depth = 0;
    text.char_indices().filter_map(move |(at, letter)| {
        depth += i32::from("({".contains(letter)) - i32::from(")}".contains(letter));
        (depth == 0).then_some(at)
    })
}

/// Where each of `wanted` stands, unless it is between brackets or braces.
fn marks<'a>(text: &'a str, wanted: &'a [char]) -> impl Iterator<Item = usize> {
    outside_brackets(text).filter(move |&at| text[at..].starts_with(wanted))
}

/// Cuts before each place, so that a piece keeps its mark.
fn pieces(text: &str, cuts: impl Iterator<Item = usize>) -> impl Iterator<Item = &str> {
    let mut start = 0;
    cuts.chain([text.len()])
        .map(move |end| &text[std::mem::replace(&mut start, end)..end])
}

fn product(term: &str, lookup: Lookup) -> Evaluated {
    let mut result = Quantity::number(1.0);
    let mut is_written_zero = false;
    for (index, piece) in pieces(term, marks(term, &['*', '/'])).enumerate() {
        let factor = operand(&piece[usize::from(index > 0)..], lookup)?;
        if piece.starts_with('/') {
            result = result.joined(factor, |a, b| a / b);
            result.time_power -= factor.time_power;
        } else {
            result = result.joined(factor, |a, b| a * b);
            result.time_power += factor.time_power;
        }
        is_written_zero |= factor.origin == Origin::Written && factor.value == 0.0;
    }
    // A product with a condition that is known to fail is no guess.
    if is_written_zero && result.value == 0.0 {
        result.origin = Origin::Written;
    }
    Ok(result)
}

fn operand(text: &str, lookup: Lookup) -> Evaluated {
    let bare = text.trim_start().trim_start_matches(['+', '-', ' ']).trim();
    let minus_signs = text.trim_start().chars().take_while(|c| "+- ".contains(*c));
    let negative = minus_signs.filter(|c| *c == '-').count() % 2 == 1;
    let mut quantity = if let Some(name) = bare.strip_prefix('$') {
        let braced = name.strip_prefix('{').and_then(|it| it.strip_suffix('}'));
        let name = braced.unwrap_or(name);
        lookup(name).ok_or_else(|| ExpressionError::UnknownVariable(name.into()))?
    } else if let Some((function, list)) = bare.strip_suffix(')').and_then(|it| it.split_once('('))
    {
        let arguments = pieces(list, marks(list, &[',']));
        let arguments = arguments.map(|it| any(it.trim_start_matches(','), lookup));
        call(function.trim(), &arguments.collect::<Result<Vec<_>, _>>()?)
            .ok_or_else(|| ExpressionError::BadOperand(text.trim().into()))??
    } else {
        (bare.parse().map(Quantity::number).ok())
            .or_else(|| duration::parse_seconds(bare).map(Quantity::seconds).ok())
            .ok_or_else(|| ExpressionError::BadOperand(text.trim().into()))?
    };
    if negative {
        quantity.value = -quantity.value;
    }
    Ok(quantity)
}

/// Plain brackets are the function with no name.
fn call(function: &str, arguments: &[Quantity]) -> Option<Evaluated> {
    Some(match (function, arguments) {
        ("", &[inner]) => Ok(inner),
        ("abs", &[inner]) => inner.with(inner, |value, _| value.abs()),
        ("floor", &[inner]) => inner.with(inner, |value, _| value.floor()),
        ("min", _) => join_all(arguments.iter().copied().map(Ok), f64::min),
        ("max", _) => join_all(arguments.iter().copied().map(Ok), f64::max),
        ("if", &[condition, then, otherwise]) => then.with(otherwise, f64::max).map(|_| {
            let chosen = if condition.value != 0.0 {
                then
            } else {
                otherwise
            };
            chosen.joined(condition, |value, _| value)
        }),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value_of(text: &str) -> Result<Quantity, ExpressionError> {
        evaluate(text, &|name| match name {
            "size" => Some(Quantity::number(4.0)),
            "hold" => Some(Quantity::seconds(2.0)),
            "up-1.rise_time_s" => Some(Quantity::seconds(0.5).from(Origin::Guessed)),
            _ => None,
        })
    }

    #[test]
    fn follows_the_usual_precedence() {
        assert_eq!(value_of("1 + 2*$size - 6/3"), Ok(Quantity::number(7.0)));
        assert_eq!(value_of("-$size * -2"), Ok(Quantity::number(8.0)));
        assert_eq!(value_of("$size-1"), Ok(Quantity::number(3.0)));
        assert_eq!(value_of("25e-2 - -1"), Ok(Quantity::number(1.25)));
        assert_eq!(value_of("$hold / 4 + 250ms"), Ok(Quantity::seconds(0.75)));
    }

    #[test]
    fn has_brackets_extremes_and_comparisons() {
        assert_eq!(
            value_of("(1 + 2) * -($size - 6)"),
            Ok(Quantity::number(6.0))
        );
        assert_eq!(
            value_of("min($size, 9, max(1, 3)) - 1"),
            Ok(Quantity::number(2.0))
        );
        assert_eq!(value_of("max($hold / 4, 1s)"), Ok(Quantity::seconds(1.0)));
        assert_eq!(
            value_of("2 * ($hold > 1s) + ($size < 4)"),
            Ok(Quantity::number(2.0))
        );
    }

    #[test]
    fn logic_reads_as_it_is_written() {
        for (text, expected) in [
            ("$size >= 4 and $size <= 4 and $hold == 2000ms", 1.0),
            ("$size != 4 or $size > 4", 0.0),
            ("1 or 1 and 0", 1.0),
            ("(1 or 1) and 0", 0.0),
            ("not $size > 5 and not 0", 1.0),
            ("not(1)or not not $size", 1.0),
            ("abs(1 - $size) + if($hold < 1s, 10, 20)", 23.0),
            ("if($size == 4, 0.5, 0 / 0)", 0.5),
            ("floor(2.9) + floor(-0.5)", 1.0),
            ("min(1 / 0, 0.5)", 0.5),
            ("0 and ${up-1.rise_time_s} > 1s", 0.0),
            ("${up-1.rise_time_s} > 1s or 1", 1.0),
        ] {
            assert_eq!(value_of(text), Ok(Quantity::number(expected)), "{text}");
        }
        assert!(value_of("1 and ${up-1.rise_time_s} > 1s").is_ok_and(Quantity::is_guess));
        assert!(value_of("if(${up-1.rise_time_s} > 1s, 1, 2)").is_ok_and(Quantity::is_guess));
        assert_eq!(value_of("if(1, 1s, 1)"), Err(ExpressionError::MixedUnits));
    }

    #[test]
    fn nothing_hides_an_undefined_value() {
        for text in [
            "min(0/0, 0.5)",
            "max(0.5, nan)",
            "0/0 > 1",
            "not 0/0",
            "if(0/0, 1, 2)",
            "min(0s/0, ${up-1.rise_time_s})",
        ] {
            assert_eq!(value_of(text), Err(ExpressionError::NotFinite), "{text}");
        }
    }

    #[test]
    fn whatever_is_made_from_a_guess_is_a_guess() {
        let guess = Quantity::seconds(1.0).from(Origin::Guessed);
        assert_eq!(value_of("$hold - 2 * ${up-1.rise_time_s}"), Ok(guess));
        assert_eq!(value_of("max(1s, ${up-1.rise_time_s})"), Ok(guess));
    }

    #[test]
    fn refuses_nonsense() {
        assert_eq!(value_of("min($hold, 1)"), Err(ExpressionError::MixedUnits));
        let unfinished = ["(1 + 2", "1)", "min()", "* 2", "2 *", "1 and ", "if(1, 2)"];
        for text in unfinished
            .into_iter()
            .chain(["1 < 2 < 3", "(1)(2)", "1 = 1", "sin(1)"])
        {
            assert!(
                matches!(value_of(text), Err(ExpressionError::BadOperand(_))),
                "{text}"
            );
        }
        assert_eq!(value_of("$hold + 1"), Err(ExpressionError::MixedUnits));
        assert_eq!(value_of("$hold * $hold"), Err(ExpressionError::MixedUnits));
        assert_eq!(value_of("1 / 0"), Err(ExpressionError::NotFinite));
        assert_eq!(value_of("nan"), Err(ExpressionError::NotFinite));
        assert_eq!(
            value_of("0,5"),
            Err(ExpressionError::BadOperand("0,5".into()))
        );
    }
}
