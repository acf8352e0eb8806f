//! What a device's lines say, when each is due, and which have ceased. It does no I/O.

use std::sync::Arc;
use std::time::Duration;

use rig_core::device::{DeviceFile, Read, channel};
use tokio::time::Instant;

use super::DeviceError;
use super::clock::Clock;
use super::splitter::Splitter;

const MAX_LINES_A_SECOND: usize = 10_000;
const MAX_BYTES_A_SECOND: usize = 1 << 20;
/// Ends a reply that has no line ending.
const PAUSE: Duration = Duration::from_millis(40);
/// An answer that came damaged is asked for again after this many of the usual round trips.
const ROUND_TRIPS_TO_RETRY: u32 = 3;
const QUICKEST_RETRY: Duration = Duration::from_millis(30);

#[derive(Debug)]
pub enum Event {
    Reading(Reading),
    /// A line that matches no pattern, and whether it looks like a reading that was damaged.
    Text {
        line: String,
        is_damaged: bool,
    },
    /// The `[[read]]` of this index is overdue. It is said again after each `timeout`.
    Overdue(usize, DeviceError),
    Restarted,
    /// The channel has been given this value.
    Set(String, f64),
}

#[derive(Debug)]
pub struct Reading {
    /// Its index among the file's.
    pub read: usize,
    pub line: String,
    /// One for each channel of the pattern, in our units.
    pub values: Vec<f64>,
    pub at: Instant,
    pub clock_s: Option<f64>,
    pub asked_at: Option<Instant>,
}

struct Schedule {
    overdue_at: Instant,
    ask_at: Instant,
    round_trip: Option<Duration>,
    line_length: usize,
}

struct Question {
    read: usize,
    asked_at: Instant,
    give_up_at: Instant,
}

pub struct Reader {
    file: Arc<DeviceFile>,
    splitter: Splitter,
    clock: Clock,
    schedules: Vec<Schedule>,
    question: Option<Question>,
    received_at: Instant,
    /// Since the last reading.
    unmatched: Option<String>,
    /// When this second began, and its lines and bytes.
    traffic: (Instant, usize, usize),
}

fn duration(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

impl Reader {
    pub fn new(file: Arc<DeviceFile>, now: Instant) -> Self {
        let schedule = |read: &Read| Schedule {
            overdue_at: now + duration(read.every_s() + file.timeout.0),
            ask_at: now,
            round_trip: None,
            line_length: 0,
        };
        Self {
            schedules: file.read.iter().map(schedule).collect(),
            file,
            splitter: Splitter::default(),
            clock: Clock::default(),
            question: None,
            received_at: now,
            unmatched: None,
            traffic: (now, 0, 0),
        }
    }

    /// The read to ask for next, and when. One question is open at a time.
    pub fn next_ask(&self) -> Option<(Instant, usize)> {
        let asked = (0..self.schedules.len()).filter(|it| self.file.read[*it].ask.is_some());
        let next = asked.map(|it| (self.schedules[it].ask_at, it)).min();
        next.filter(|_| self.question.is_none())
    }

    pub fn note_ask(&mut self, read: usize, now: Instant) {
        let (schedule, every) = (
            &mut self.schedules[read],
            duration(self.file.read[read].every_s()),
        );
        schedule.ask_at = (schedule.ask_at + every).max(now + every / 2);
        self.question = Some(Question {
            read,
            asked_at: now,
            give_up_at: now + duration(self.file.timeout.0),
        });
    }

    /// When [`Self::expire`] next has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        let streamed = self
            .schedules
            .iter()
            .zip(&self.file.read)
            .filter(|it| it.1.ask.is_none());
        let of_question = self.question.as_ref().map(|it| it.give_up_at);
        (streamed
            .map(|it| it.0.overdue_at)
            .chain(of_question)
            .chain(self.pause_ends_at()))
        .min()
    }

    /// Whether it should have said something by now, and has not.
    pub fn has_fallen_silent(&self) -> bool {
        let is_late =
            |it: &Read| self.received_at.elapsed() > duration(it.every_s() + self.file.timeout.0);
        self.file.read.iter().any(|it| it.is_vital() && is_late(it))
    }

    fn pause_ends_at(&self) -> Option<Instant> {
        (self.file.line_ending.is_empty() && self.splitter.is_in_line())
            .then(|| self.received_at + PAUSE)
    }

    pub fn receive(&mut self, bytes: &[u8], now: Instant) -> Result<Vec<Event>, DeviceError> {
        let lines = self.splitter.feed(bytes);
        if now - self.traffic.0 > Duration::from_secs(1) {
            self.traffic = (now, 0, 0);
        }
        (self.traffic.1, self.traffic.2) =
            (self.traffic.1 + lines.len(), self.traffic.2 + bytes.len());
        match self.traffic {
            (_, _, MAX_BYTES_A_SECOND..) if self.splitter.is_overflowing => {
                Err(DeviceError::EndlessLine)
            }
            (_, MAX_LINES_A_SECOND.., _) | (_, _, MAX_BYTES_A_SECOND..) => {
                Err(DeviceError::Flood(MAX_LINES_A_SECOND))
            }
            _ => self.interpret(lines, now),
        }
    }

    fn interpret(&mut self, lines: Vec<String>, now: Instant) -> Result<Vec<Event>, DeviceError> {
        let events = lines.into_iter().map(|line| self.event_of(line, now));
        let mut events = events.collect::<Result<Vec<_>, _>>()?;
        spread(&mut events, self.file.read.len(), self.received_at..now);
        self.received_at = now;
        let may_be_answered = self.unmatched.is_some() && self.pause_ends_at().is_none();
        if let Some(question) = self.question.as_mut().filter(|_| may_be_answered)
            && let Some(usual) = self.schedules[question.read].round_trip
        {
            let retry_at = now + QUICKEST_RETRY.max(ROUND_TRIPS_TO_RETRY * usual);
            question.give_up_at = question.give_up_at.min(retry_at);
        }
        Ok(events)
    }

    fn event_of(&mut self, line: String, now: Instant) -> Result<Event, DeviceError> {
        let file = Arc::clone(&self.file);
        // Two answers may look alike, so a line can only answer the question that is open.
        let asked = self.question.as_ref().map(|it| it.read);
        let streamed = (0..file.read.len()).filter(|it| file.read[*it].ask.is_none());
        let mut due = asked.into_iter().chain(streamed);
        let found = due
            .clone()
            .find_map(|it| Some((it, file.read[it].values(&line).ok()?)));
        let Some((index, values)) = found else {
            let is_damaged = line.contains(|it: char| it.is_ascii_digit())
                && due.any(|it| self.schedules[it].line_length.abs_diff(line.len()) <= 3);
            self.unmatched = Some(line.clone());
            return Ok(Event::Text { line, is_damaged });
        };
        let (read, schedule) = (&file.read[index], &mut self.schedules[index]);
        let asked_at = self
            .question
            .take_if(|it| it.read == index)
            .map(|it| it.asked_at);
        (schedule.round_trip, schedule.line_length) = (asked_at.map(|it| now - it), line.len());
        self.unmatched = None;

        let shown_s = read
            .line
            .channels()
            .zip(&values)
            .find(|it| it.0 == channel::TIME);
        let wrap_s = 2_f64.powi(32) / read.scale_of(channel::TIME);
        let clock_s = match shown_s.map(|it| self.clock.read(*it.1, wrap_s, now)) {
            None => None,
            Some(Ok(None)) => {
                return Ok(Event::Text {
                    line,
                    is_damaged: true,
                });
            }
            Some(Err(DeviceError::Restarted)) => return Ok(Event::Restarted),
            Some(time_s) => time_s?,
        };
        schedule.overdue_at = now + duration(read.every_s() + file.timeout.0);
        Ok(Event::Reading(Reading {
            read: index,
            line,
            values,
            at: now,
            clock_s,
            asked_at,
        }))
    }

    pub fn expire(&mut self, now: Instant) -> Result<Vec<Event>, DeviceError> {
        if self.pause_ends_at().is_some_and(|it| it <= now) {
            let line = self.splitter.end_line();
            return self.interpret(Vec::from_iter(line), now);
        }
        let timeout = duration(self.file.timeout.0);
        let unanswered = self.question.take_if(|it| it.give_up_at <= now);
        let mut events = Vec::new();
        for (index, read) in self.file.read.iter().enumerate() {
            let question = unanswered.as_ref().filter(|it| it.read == index);
            let has_timed_out = question.is_some_and(|it| it.asked_at + timeout <= now);
            let is_late = self.schedules[index].overdue_at <= now;
            if has_timed_out || (is_late && (question.is_some() || read.ask.is_none())) {
                self.schedules[index].overdue_at = now + timeout;
                events.push(Event::Overdue(index, self.why_overdue(read)));
            }
            if has_timed_out {
                // Its answer may yet come, and must not pass for that of the next question.
                (self.schedules.iter_mut()).for_each(|it| it.ask_at = now + timeout);
            }
        }
        Ok(events)
    }

    fn why_overdue(&self, read: &Read) -> DeviceError {
        let pattern = read.line.as_str().to_owned();
        match &self.unmatched {
            _ if self.splitter.is_overflowing => DeviceError::EndlessLine,
            Some(line) => {
                let line = line.chars().take(80).collect();
                DeviceError::Unmatched { line, pattern }
            }
            None => DeviceError::Silent(pattern),
        }
    }
}

/// Lines of one kind that arrive together were made one after another, since the last arrival.
fn spread(events: &mut [Event], reads: usize, since: std::ops::Range<Instant>) {
    for read in 0..reads {
        let readings = events.iter_mut().filter_map(|event| match event {
            Event::Reading(reading) if reading.read == read => Some(reading),
            _ => None,
        });
        let readings = Vec::from_iter(readings);
        let interval = (since.end - since.start) / readings.len().max(1) as u32;
        for (later, reading) in (0..).zip(readings.into_iter().rev()) {
            reading.at -= later * interval;
        }
    }
}

#[cfg(test)]
mod tests {
    use rig_core::input::Source;

    use super::*;

    const SUPPLY: &str = "read = [{ ask = 'V?', line = '{v}' }, { ask = 'I?', line = '{a}' }]";

    fn reader(text: &str) -> (Reader, impl Fn(u64) -> Instant + use<>) {
        let file = DeviceFile::parse(&Source::new("d.toml", format!("name = 'd'\n{text}")));
        let start = Instant::now();
        let at = move |time_ms| start + Duration::from_millis(time_ms);
        (Reader::new(file.unwrap().into(), start), at)
    }

    fn readings(events: Result<Vec<Event>, DeviceError>) -> Vec<Reading> {
        let reading = |event| match event {
            Event::Reading(reading) => Some(reading),
            _ => None,
        };
        events.unwrap().into_iter().filter_map(reading).collect()
    }

    #[test]
    fn a_late_answer_never_passes_for_that_of_the_next_question() {
        let (mut reader, at) = reader(SUPPLY);
        reader.note_ask(0, at(0));
        assert_eq!(reader.next_ask(), None);
        let overdue = reader.expire(at(1000)).unwrap();
        assert!(matches!(
            overdue[..],
            [Event::Overdue(0, DeviceError::Silent(_))]
        ));
        assert!(readings(reader.receive(b"12.0\n", at(1500))).is_empty());
        assert_eq!(reader.next_ask(), Some((at(2000), 0)));
    }

    #[test]
    fn a_damaged_answer_is_asked_for_again_until_the_timeout() {
        let (mut reader, at) = reader(SUPPLY);
        reader.note_ask(1, at(0));
        assert_eq!(readings(reader.receive(b"0.5\n", at(5)))[0].read, 1);
        for (asked_ms, is_overdue) in [(100, false), (1100, true)] {
            reader.note_ask(1, at(asked_ms));
            reader.receive(b"0.x\n", at(asked_ms + 5)).unwrap();
            assert_eq!(reader.deadline(), Some(at(asked_ms + 35)));
            let events = reader.expire(at(asked_ms + 35)).unwrap();
            let is_told = matches!(
                events[..],
                [Event::Overdue(1, DeviceError::Unmatched { .. })]
            );
            assert_eq!(is_told, is_overdue);
        }
    }

    #[test]
    fn a_pause_ends_a_reply_that_has_no_ending() {
        let (mut reader, at) = reader(&format!("line_ending = ''\n{SUPPLY}"));
        reader.note_ask(0, at(0));
        assert!(readings(reader.receive(b"12", at(5))).is_empty());
        assert!(readings(reader.receive(b".50", at(9))).is_empty());
        assert_eq!(
            readings(reader.expire(reader.deadline().unwrap()))[0].values,
            [12.5]
        );
    }

    #[test]
    fn lines_that_arrive_together_are_spread_by_their_kind() {
        let (mut reader, at) = reader("read = [{ line = 's{s}' }, { line = 'a{a}' }]");
        let found = readings(reader.receive(b"s1\ns2\ns3\na1\n", at(30)));
        assert_eq!(
            Vec::from_iter(found.iter().map(|it| it.at)),
            [10, 20, 30, 30].map(at)
        );
    }
}
