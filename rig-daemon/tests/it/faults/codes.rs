//! The manual explains every code that a run or a rig can fail with, and no other.

use std::collections::BTreeSet;

const MANUAL: &str = include_str!("../../../../docs/codes.md");
/// Each file, and the function in it that holds its codes.
const SOURCES: [(&str, &str); 4] = [
    (include_str!("../../../src/rig/cause.rs"), "fn failure("),
    (include_str!("../../../src/device/error.rs"), "fn code("),
    (include_str!("../../../src/link/error.rs"), "fn code("),
    (
        include_str!("../../../../firmware-proto/src/fault.rs"),
        "fn code(",
    ),
];

fn between(text: &str, quote: char) -> impl Iterator<Item = &str> {
    text.split(quote).skip(1).step_by(2)
}

#[test]
fn the_manual_lists_every_failure_code() {
    let in_source = SOURCES.into_iter().flat_map(|(file, function)| {
        let (_, from_function) = file.split_once(function).unwrap();
        between(from_function.split_once("\n    }\n").unwrap().0, '"')
    });
    let mut sections = MANUAL.split("\n## ");
    let section = sections.find(|it| it.starts_with("Failures and faults"));
    let first_cells = section
        .unwrap()
        .lines()
        .filter_map(|row| row.split('|').nth(1));
    let in_manual = first_cells.flat_map(|cell| between(cell, '`'));
    assert_eq!(
        BTreeSet::from_iter(in_source.chain(["stage_failed"])),
        BTreeSet::from_iter(in_manual)
    );
}
