//! `rigctl fit`: identify a motor from a capture file, with no daemon.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use motor_analysis::Record;
use motor_analysis::logged;
use motor_capture::{
    CaptureSource, DecimalMark, Delimiter, MAX_BYTES, ReadOptions, SamplePeriod, SpeedUnit,
    TimeScale,
};
use rig_core::data::Analysis;
use rig_core::evaluation::{FittedFile, fit_file};
use rig_report::plot::{FitLabels, fit_figure};
use rig_report::text::{self, duration, figure};

use super::{CliError, Exit, Output};

#[derive(clap::Args)]
pub struct Args {
    /// A CSV or other text log, a .mat, .xlsx, .ods or .wpilog file, or SysId's JSON; - for standard input
    file: PathBuf,
    /// The time column: a name, or a number from 1
    #[arg(long, value_name = "COL")]
    time: Option<String>,
    /// The column that drives the motor, such as duty or volts
    #[arg(long, value_name = "COL")]
    input: Option<String>,
    /// The measured column, such as speed
    #[arg(long, value_name = "COL")]
    output: Option<String>,
    /// The unit of the time column: s, ms, us, ns, min, h or d, or a tick such as 125us or 8kHz
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<TimeScale>,
    /// The time between rows, such as 100ms or 50Hz, in place of a time column
    #[arg(long, value_name = "DUR")]
    sample_period: Option<SamplePeriod>,
    /// The size of the input's one step, in place of an input column
    #[arg(long, value_name = "SIZE", allow_hyphen_values = true)]
    step: Option<f64>,
    /// When that step was applied, on the file's time axis
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    step_at: Option<f64>,
    /// The input before the first row, if the log starts with the step applied
    #[arg(long, value_name = "U", allow_hyphen_values = true)]
    initial_input: Option<f64>,
    /// The output is a position, such as encoder counts
    #[arg(long)]
    position: bool,
    /// Leave out the rows before this time
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    from: Option<f64>,
    /// Leave out the rows after this time
    #[arg(long, value_name = "SECONDS", allow_hyphen_values = true)]
    until: Option<f64>,
    /// Which recording to take, from 1, where time starts again within the file
    #[arg(long, value_name = "N")]
    part: Option<usize>,
    /// Put the rows in order of time
    #[arg(long)]
    sort: bool,
    /// What separates the columns: comma, semicolon, tab, pipe or space
    #[arg(long, value_name = "NAME")]
    delimiter: Option<Delimiter>,
    /// The decimal mark: point or comma
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
    /// Which test of a WPILib log to take, such as fast-backward
    #[arg(long, value_name = "NAME")]
    test: Option<String>,
    /// Which sheet of a workbook to take: a name, or a number from 1
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The volts across the motor, which are then the input
    #[arg(long, value_name = "COL")]
    voltage: Option<String>,
    /// The current in its winding, which gives the physical constants too
    #[arg(long, value_name = "COL")]
    current: Option<String>,
    /// The unit of the speed, for the constants: rpm, rps or rad/s
    #[arg(long, value_name = "UNIT")]
    speed_unit: Option<SpeedUnit>,
    /// Draw the input, the data with the model, and the residuals
    #[arg(long, value_name = "FILE.svg", value_parser = svg_path)]
    plot: Option<PathBuf>,
}

pub fn run(args: Args, output: Output) -> Result<Exit, CliError> {
    let mut options = ReadOptions::default();
    (options.time, options.input, options.output) = (args.time, args.input, args.output);
    (options.time_unit, options.sample_period) = (args.time_unit, args.sample_period);
    (options.step, options.step_at) = (args.step, args.step_at);
    (options.initial_input, options.position) = (args.initial_input, args.position);
    (options.from, options.until) = (args.from, args.until);
    (options.part, options.sort) = (args.part, args.sort);
    (options.delimiter, options.decimal) = (args.delimiter, args.decimal);
    (options.test, options.sheet) = (args.test, args.sheet);
    (options.voltage, options.current) = (args.voltage, args.current);
    options.speed_unit = args.speed_unit;
    let fitted = fit_file(&load(&args.file)?, &options)
        .map_err(|it| refusal(&args.file, it.message(|given| command(&args.file, given))))?;
    let FittedFile {
        record,
        setup,
        analysis,
        ..
    } = fitted;
    if let Some(path) = &args.plot {
        let svg = draw(&args.file, &record, &setup.source, &analysis);
        std::fs::write(path, svg)
            .map_err(|error| refusal(path, format!("cannot write the plot: {error}")))?;
    }
    output.print(&analysis, text::analysis(&analysis));
    Ok(Exit::Passed)
}

/// A line that can be pasted into a shell, whatever the file's columns are called.
fn command(file: &Path, options: &[(String, String)]) -> String {
    let file = file.to_string_lossy();
    let folder = if file.starts_with('-') && file != "-" {
        "./"
    } else {
        ""
    };
    let option = |(name, text): &(String, String)| match name.as_str() {
        "position" | "sort" => format!(" --{name}"),
        _ if text.starts_with('-') => format!(" --{name}={}", quoted(text)),
        _ => format!(" --{name} {}", quoted(text)),
    };
    let options: String = options.iter().map(option).collect();
    format!("rigctl fit {folder}{}{options}", quoted(&file))
}

fn quoted(word: &str) -> String {
    match word
        .chars()
        .all(|c| c.is_ascii_alphanumeric() || "_-./".contains(c))
    {
        true => word.into(),
        false => format!("'{}'", word.replace('\'', r"'\''")),
    }
}

fn refusal(file: &Path, cause: impl std::fmt::Display) -> CliError {
    CliError::input(format!("{}: {cause}", file.display()))
}

/// Insisting on the ending also keeps `--plot run1.csv run2.csv` from overwriting a capture.
fn svg_path(text: &str) -> Result<PathBuf, &'static str> {
    match text.to_lowercase().ends_with(".svg") {
        true => Ok(text.into()),
        false => Err("the plot is an SVG picture, so its name must end in .svg"),
    }
}

fn load(path: &Path) -> Result<Vec<u8>, CliError> {
    let unreadable = |error: io::Error| refusal(path, format!("cannot read it: {error}"));
    let (reader, size): (Box<dyn Read>, _) = if path == Path::new("-") {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path).map_err(unreadable)?;
        let size = file.metadata().map_err(unreadable)?.len();
        (Box::new(file), size)
    };
    motor_capture::check_size(size).map_err(|error| refusal(path, error))?;
    // A pipe has no size, so it is read to one byte past the limit and refused for that.
    let mut bytes = Vec::with_capacity(size as usize);
    reader
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(unreadable)?;
    Ok(bytes)
}

fn draw(file: &Path, record: &Record, source: &CaptureSource, analysis: &Analysis) -> String {
    let mut title = file
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned();
    if let Some(model) = analysis.model {
        let plant = model.plant();
        let (gain, delay, ramp_time) = (
            figure(plant.gain),
            duration(plant.delay_s),
            duration(plant.ramp_time_s),
        );
        title = format!(
            "Gain {gain}, delay {delay}, ramp time {ramp_time}, fit {:.1}%: {title}",
            model.fit_pct
        );
    }
    let predicted = analysis
        .fitted
        .as_ref()
        .map(|fitted| logged::predict(record, &fitted.curve))
        .unwrap_or_default();
    let labels = FitLabels {
        title: &title,
        input: &source.input_label(),
        output: &source.output.label(),
    };
    fit_figure(record, &predicted, labels).to_svg()
}
