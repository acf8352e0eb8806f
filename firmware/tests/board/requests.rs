use firmware::{Board, BoardInfo, PinsOrVirtual, SwitchReason, VirtualMotor, presets};
use firmware_proto::*;
use motor_model::MotorParams;

use crate::bench::*;

#[test]
fn nothing_moves_before_configure() {
    let mut bench = Bench::unconfigured(MotorParams::REFERENCE);
    for command in [enqueue(&[duty(10, 0.5)]), Command::Start] {
        assert_eq!(bench.ask(command), Err(Refusal::NotConfigured));
    }
    bench.tick(100);
    assert_eq!(bench.board.status().state, State::Unconfigured);
    assert!(bench.batches.is_empty() && !bench.bridge_is_on());
}

#[test]
fn hello_runs_whatever_its_id_and_ends_the_old_session() {
    let mut bench = Bench::reference();
    bench.start(&[duty(1000, 0.5)]);
    bench.tick(20);
    let Ok(Response::Identity(identity)) = bench.request(0, Command::Hello) else {
        panic!("no identity");
    };
    assert_eq!((&*identity.board, identity.queue_capacity), ("bench", 64));
    assert!(!bench.bridge_is_on());
    let refusal = bench.request(1, Command::Start);
    assert_eq!(refusal, Err(Refusal::NotConfigured));
}

#[test]
fn a_repeated_request_gets_the_same_reply_and_runs_once() {
    let mut bench = Bench::reference();
    let first = bench.request(10, enqueue(&[duty(10, 0.5)]));
    bench.tick_alone(5);
    assert_eq!(bench.request(10, enqueue(&[duty(10, 0.5)])), first);
    assert_eq!(bench.board.status().free_slots, 63);
}

#[test]
fn a_late_request_is_not_executed_even_across_the_ids_wrap() {
    let mut bench = Bench::unconfigured(MotorParams::REFERENCE);
    bench.id = u32::MAX - 2;
    bench.ask(Command::Configure(presets::REFERENCE)).unwrap();
    bench.ask(Command::Stop).unwrap();
    bench.ask(enqueue(&[duty(10, 0.5)])).unwrap();
    assert_eq!(bench.id, 0);
    assert_eq!(bench.request(u32::MAX, Command::Start), Err(Refusal::Stale));
    assert_eq!(bench.board.status().state, State::Idle);
}

#[test]
fn a_host_of_another_version_is_told_so() {
    let mut bench = Bench::reference();
    let hello_of_version_2 = [0, 3, 2, 1, 5, 61, 60, 222, 229, 0];
    bench.board.receive(&hello_of_version_2);
    let result = Err(Refusal::WrongVersion);
    assert_eq!(bench.drain(), [Reply { id: 0, result }]);
}

#[test]
fn the_request_for_easing_keeps_the_rules_of_the_session() {
    let mut bench = Bench::reference().with_easing();
    let first = bench.request_easing(bench.id);
    bench.tick_alone(5);
    assert_eq!(bench.request_easing(bench.id), first);
    assert_eq!(bench.request_easing(bench.id - 1), Err(Refusal::Stale));
    bench.start(&[duty(1000, 0.5)]);
    assert_eq!(bench.request_easing(bench.id + 1), Err(Refusal::Running));
}

#[test]
fn a_refused_enqueue_adds_nothing() {
    let mut bench = Bench::reference();
    let good = duty(10, 0.5);
    let last = Segment { last: true, ..good };
    let (index, error) = (1, SegmentError::Duty);
    let refusal = bench.ask(enqueue(&[good, duty(10, f32::NAN)]));
    assert_eq!(refusal, Err(Refusal::BadSegment { index, error }));
    assert_eq!(bench.ask(enqueue(&[last, good])), Err(Refusal::AfterLast));
    assert_eq!(bench.ask(Command::Start), Err(Refusal::QueueEmpty));

    for _ in 0..21 {
        bench.ask(enqueue(&[good; 3])).unwrap();
    }
    let refusal = bench.ask(enqueue(&[good, last]));
    assert_eq!(refusal, Err(Refusal::QueueFull { free_slots: 1 }));
    assert_eq!(bench.ask(enqueue(&[last])).unwrap().free_slots, 0);
    assert_eq!(bench.ask(enqueue(&[good])), Err(Refusal::AfterLast));
}

#[test]
fn configure_drops_segments_that_were_checked_against_the_old_limits() {
    let mut bench = Bench::reference();
    bench.ask(enqueue(&[duty(10, 1.0)])).unwrap();
    let mut config = presets::REFERENCE;
    config.limits.max_duty = 0.5;
    bench.ask(Command::Configure(config)).unwrap();
    assert_eq!(bench.ask(Command::Start), Err(Refusal::QueueEmpty));
}

#[test]
fn stop_acts_before_the_next_tick_and_accounts_for_every_sample() {
    let mut bench = Bench::reference();
    bench.start(&[duty(1000, 0.5), duty(1000, 0.2)]);
    bench.tick(37);
    for command in [Command::Start, Command::Configure(presets::GEARMOTOR)] {
        assert_eq!(bench.ask(command), Err(Refusal::Running));
    }
    let status = bench.ask(Command::Stop).unwrap();
    assert!(!bench.bridge_is_on() && !status.bridge_on);
    assert_eq!((status.state, status.free_slots), (State::Idle, 64));
    assert_eq!((status.samples, bench.finish().len()), (37, 37));
    assert_eq!(bench.switches()[1], (false, SwitchReason::Stop.code()));
}

#[test]
fn a_virtual_motor_leaves_the_pins_alone() {
    // These pins would trip at once if they were read.
    let mut pins = VirtualMotor::new(MotorParams::REFERENCE, 0);
    pins.set_alarm(Some(Fault::EmergencyStop));
    let mut board = Board::new(PinsOrVirtual::new(pins), BoardInfo::simulated("bench"));
    for (virtual_motor, state) in [(true, State::Running), (false, State::Faulted)] {
        let mut config = presets::REFERENCE;
        config.virtual_motor = virtual_motor;
        let program = enqueue(&[duty(1000, 0.5)]);
        let commands = [
            Command::Hello,
            Command::Configure(config),
            program,
            Command::Start,
        ];
        for (id, command) in (0..).zip(commands) {
            board.receive(&encode(&Request { id, command }));
        }
        (0..200).for_each(|_| board.tick(0));
        assert_eq!(board.status().state, state);
        assert_eq!(board.status().speed_rpm > 800.0, virtual_motor);
    }
}

#[test]
fn the_backlog_is_every_byte_that_waits_for_the_line() {
    let Bench { mut board, .. } = Bench::reference();
    for id in 100..103 {
        let command = Command::Heartbeat;
        board.receive(&encode(&Request { id, command }));
    }
    let (backlog, mut sent) = (board.backlog(), Vec::new());
    while let Some(&byte) = board.outgoing().first() {
        sent.push(byte);
        board.consume_outgoing(1);
    }
    assert_eq!(
        Decoder::<BoardMessage>::new().feed(&sent).flatten().count(),
        3
    );
    assert_eq!((backlog, board.backlog()), (sent.len(), 0));
}
