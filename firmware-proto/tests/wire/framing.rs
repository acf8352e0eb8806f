use crc::{CRC_32_ISO_HDLC, Crc};
use firmware_proto::*;
use proptest::{collection::vec, prelude::*, sample::select, test_runner::RngSeed};

use crate::examples;

pub fn decode<M: Decodable>(bytes: &[u8]) -> Vec<Result<M, DecodeError>> {
    Decoder::new().feed(bytes).collect()
}

/// A correct envelope around any content.
pub fn envelope(version: u8, payload: &[u8]) -> Vec<u8> {
    let mut body = [&[version], payload].concat();
    body.extend(
        Crc::<u32>::new(&CRC_32_ISO_HDLC)
            .checksum(&body)
            .to_le_bytes(),
    );
    let mut stuffed = [0; 2 * MAX_FRAME_LEN];
    let len = cobs::encode(&body, &mut stuffed);
    [&[0], &stuffed[..len], &[0]].concat()
}

#[test]
fn each_failure_has_its_own_error() {
    let hello = [1, 0];
    let mut damaged = envelope(PROTOCOL_VERSION, &hello);
    damaged[2] = PROTOCOL_VERSION + 1;
    let endless = [vec![7; 10 * MAX_FRAME_LEN], vec![0]].concat();
    let cases = [
        (endless, DecodeError::TooLong),
        (vec![3, 1, 1, 0], DecodeError::TooShort),
        (vec![9, 1, 1, 0], DecodeError::Stuffing),
        (damaged, DecodeError::Checksum),
        (envelope(9, &hello), DecodeError::PeerNewer { version: 9 }),
        (envelope(0, &hello), DecodeError::PeerOlder { version: 0 }),
        (envelope(PROTOCOL_VERSION, &[1, 99]), DecodeError::Malformed),
        (
            envelope(PROTOCOL_VERSION, &[1, 0, 0]),
            DecodeError::Malformed,
        ),
    ];
    for (bytes, error) in cases {
        assert_eq!(decode::<Request>(&bytes), [Err(error)]);
    }
}

pub fn largest_batch() -> Batch {
    let sample = Sample {
        encoder_count: i32::MIN,
        speed_mrpm: i32::MIN,
        duty_e4: i16::MIN,
        setpoint_mrpm: i32::MIN,
        load_e4: u16::MAX,
        current_ma: i32::MIN,
        bus_mv: u32::MAX,
    };
    Batch {
        program: u32::MAX,
        first_index: u32::MAX,
        first_tick: u32::MAX,
        samples: [sample; SAMPLES_PER_BATCH].into(),
    }
}

#[test]
fn the_largest_messages_fit_a_frame() {
    let batch = BoardMessage::Telemetry(largest_batch());
    assert_eq!(encode(&batch).len(), MAX_FRAME_LEN);
    assert_eq!(decode(&encode(&batch)), [Ok(batch)]);

    for drive in examples::DRIVES {
        let mut segment = examples::segment(drive);
        segment.ticks = u32::MAX;
        let request = Request {
            id: u32::MAX,
            command: Command::Enqueue([segment; SEGMENTS_PER_REQUEST].into()),
        };
        assert_eq!(decode(&encode(&request)), [Ok(request)]);
    }
}

#[test]
fn no_flipped_bit_or_lost_byte_passes_for_another_message() {
    for message in examples::board_messages() {
        let frame = encode(&message).to_vec();
        for at in 1..frame.len() - 1 {
            let mut damaged = vec![frame.clone(); 9];
            (0..8).for_each(|bit| damaged[bit][at] ^= 1 << bit);
            damaged[8].remove(at);
            for bytes in damaged {
                assert!(decode::<BoardMessage>(&bytes).iter().all(Result::is_err));
            }
        }
    }
}

fn any_sample() -> impl Strategy<Value = Sample> {
    any::<(i32, i32, i16, i32, u16, i32, u32)>().prop_map(|fields| Sample {
        encoder_count: fields.0,
        speed_mrpm: fields.1,
        duty_e4: fields.2,
        setpoint_mrpm: fields.3,
        load_e4: fields.4,
        current_ma: fields.5,
        bus_mv: fields.6,
    })
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: std::env::var("FUZZ_CASES").map_or(1000, |cases| cases.parse().unwrap()),
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_batch_survives_being_split_anywhere(
        samples in vec(any_sample(), 0..=SAMPLES_PER_BATCH),
        chunk_len in 1..64_usize,
    ) {
        let samples = samples.into_iter().collect();
        let message = BoardMessage::Telemetry(Batch { samples, ..Batch::default() });
        let mut decoder = Decoder::new();
        let mut decoded = Vec::new();
        for chunk in encode(&message).chunks(chunk_len) {
            decoded.extend(decoder.feed(chunk));
        }
        prop_assert_eq!(decoded, [Ok(message)]);
    }

    #[test]
    fn feeding_pieces_gives_what_pushing_bytes_does(
        junk in vec(any::<u8>(), 0..3000),
        chunk_len in 1..2000_usize,
    ) {
        let [mut fed, mut pushed] = [(); 2].map(|()| Decoder::<BoardMessage>::new());
        for chunk in junk.chunks(chunk_len) {
            let by_byte = chunk.iter().filter_map(|&byte| pushed.push(byte));
            prop_assert_eq!(Vec::from_iter(fed.feed(chunk)), Vec::from_iter(by_byte));
        }
    }

    #[test]
    fn junk_yields_nothing_and_never_costs_the_next_frame(
        junk in vec(any::<u8>(), 0..1000),
        request in select(examples::requests()),
    ) {
        let decoded = decode::<Request>(&[&junk[..], &encode(&request)].concat());
        prop_assert_eq!(Vec::from_iter(decoded.into_iter().flatten()), [request]);
    }

    /// Random bytes almost never pass the checksum, so this is what reaches the message parser.
    #[test]
    fn any_intact_payload_is_a_message_or_malformed(
        payload in vec(prop_oneof![0..8_u8, any::<u8>()], 0..80),
    ) {
        let frame = envelope(PROTOCOL_VERSION, &payload);
        let (request, message) = (decode::<Request>(&frame), decode::<BoardMessage>(&frame));
        prop_assert!(matches!(request[..], [Ok(_) | Err(DecodeError::Malformed)]));
        prop_assert!(matches!(message[..], [Ok(_) | Err(DecodeError::Malformed)]));
    }
}
