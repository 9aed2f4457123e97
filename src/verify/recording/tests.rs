//! The readers against made-up input: what is written comes back, and nothing panics.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;

type Sample = (Nanos, usize, String);

fn seeded() -> Config {
    Config { cases: 400, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

/// The channels' names, and each change of level.
fn read(source: impl Read) -> Result<(Vec<String>, Vec<Sample>), Error> {
    let recording = Recording::open(source, None)?;
    let (names, wires): (Vec<_>, Vec<_>) = recording.channels.iter().map(|c| (c.name.clone(), c.wire)).unzip();
    let (mut levels, mut changes) = (vec![None; wires.len()], Vec::new());
    recording.play(&wires, &mut |time, index: usize, level: f64| {
        if levels[index].replace(level.to_bits()) != Some(level.to_bits()) {
            changes.push((time, index, level.to_string()));
        }
    })?;
    Ok((names, changes))
}

fn refusal(text: &str) -> String {
    let error = read(text.as_bytes()).unwrap_err();
    format!("{}: {}", error.line.unwrap_or(0), error.message)
}

/// Gives one byte at a time, as a slow pipe may.
struct Trickle<'a>(&'a [u8]);

impl Read for Trickle<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(&mut buffer[..1])
    }
}

const VCD_HEAD: &str = "$timescale 1 us $end\n$var wire 1 ! a $end\n$var wire 1 \"# b $end\n$enddefinitions $end\n";

fn written(format: usize, rows: &[(i64, [bool; 2])]) -> String {
    let head = [
        VCD_HEAD,
        "Time [s],a,b\n",
        "Time[s], a, b\n",
        "Bench 2\n\n# µs\n\"Time (ms)\";\"a\";\"b\"\n",
        "a\tb\ttime_us\n",
    ];
    let row = |&(time, levels): &(i64, [bool; 2])| {
        let [a, b] = levels.map(u8::from);
        match format {
            0 => format!("#{time} {a}!\nb{b} \"#\n"),
            1 => format!("{:.9},{a},{b}\n", time as f64 / 1e6),
            2 => format!("{:e}, {a}, {b}\n", time as f64 / 1e6),
            3 => format!("{};{a};{b}\n;;\n", time as f64 / 1e3).replace('.', ","),
            _ => format!("{a}\t{b}\t{time}\n"),
        }
    };
    head[format].to_owned() + &rows.iter().map(row).collect::<String>()
}

fn saved(encoding: usize, line_end: &str, text: &str) -> Vec<u8> {
    let text = text.replace('\n', line_end);
    let marked = format!("\u{feff}{text}");
    match encoding {
        0 => text.into_bytes(),
        1 => marked.into_bytes(),
        2 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        3 => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        4 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.chars().map(|letter| letter as u8).collect(),
    }
}

fn rows() -> impl Strategy<Value = Vec<(i64, [bool; 2])>> {
    prop::collection::btree_map(-5_000_000..5_000_000_i64, any::<[bool; 2]>(), 1..20).prop_map(Vec::from_iter)
}

/// Pieces that mean something to one of the readers.
fn piece() -> impl Strategy<Value = &'static str> {
    const PIECES: &str = "$end|$var|$scope|$upscope|$timescale|$comment|$enddefinitions|#|b|r1.5|x|1|0|!|\n|\r| |\
        ,|;|\t|\"|Time|[s]|Sample|logic|; Samplerate: |; Channels (1/1): |META samplerate: |-|1e308|9223372036854775807|\
        4294967295 s|fs|2026-01-01T00:00:00Z|NaN|\u{feff}|é";
    prop::sample::select(PIECES.split('|').collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_way_of_saving_gives_the_same_changes(
        rows in rows(),
        format in 0..5_usize,
        encoding in 0..6_usize,
        line_end in prop::sample::select(&["\n", "\r\n", "\r"]),
    ) {
        let mut expected = Vec::new();
        for (nth, (time, levels)) in rows.iter().enumerate() {
            for index in (0..2).filter(|index| nth == 0 || rows[nth - 1].1[*index] != levels[*index]) {
                expected.push((time * 1000, index, u8::from(levels[index]).to_string()));
            }
        }
        let bytes = saved(encoding, line_end, &written(format, &rows));
        prop_assert_eq!(read(Trickle(&bytes)).unwrap(), (vec!["a".into(), "b".into()], expected));
    }

    #[test]
    fn a_damaged_file_is_refused_or_read_in_the_order_of_time(
        rows in rows(),
        format in 0..5_usize,
        damage in prop::collection::vec((any::<prop::sample::Index>(), 0..6_usize, piece()), 1..6),
    ) {
        let mut bytes = written(format, &rows).into_bytes();
        for (place, cut, piece) in damage {
            let start = place.index(bytes.len());
            bytes.splice(start..(start + cut).min(bytes.len()), piece.bytes());
        }
        if let Ok((_, changes)) = read(&bytes[..]) {
            prop_assert!(changes.is_sorted_by_key(|change| change.0));
        }
    }

    #[test]
    fn noise_is_refused_with_a_short_plain_cause(
        bytes in prop_oneof![
            prop::collection::vec(any::<u8>(), 0..200),
            prop::collection::vec(piece(), 0..40).prop_map(|pieces| pieces.concat().into_bytes()),
        ],
    ) {
        if let Err(error) = read(&bytes[..]) {
            prop_assert!(error.message.len() < 400 && !error.message.contains(char::is_control), "{error:?}");
        }
    }
}

#[test]
fn logic_2s_dates_and_gaps_are_read() {
    let text = "Time [s],a\n2026-03-01T23:59:59.999999999+00:00,1\n2026-03-02T00:00:00.000000001+00:00,X\n";
    let (_, changes) = read(text.as_bytes()).unwrap();
    assert_eq!((changes[1].0 - changes[0].0, &changes[0].2[..], &changes[1].2[..]), (2, "1", "NaN"));
}

#[test]
fn what_is_ambiguous_or_broken_is_refused_with_its_line_and_cause() {
    let cases = [
        ("Time,a\n0,1\n", "2: the times have no unit"),
        ("a,b\n0,1\n", "2: the rows have no times"),
        ("Sample,a\n0,1\n", "2: the rows have no times"),
        ("Time[s], a, Time[s], b\n0, 1, 0, 1\n1, 0, 2, 0\n", "3: there are several columns of times"),
        ("Time [s],a\r\n1,1\r\n0.5,0\r\n", "3: time goes backwards, from 1 s to 0.5 s"),
        ("Time [s],a\n0,0\n1,on\n", "3: \"on\" in column \"a\" is neither a logic level nor volts"),
        ("Zeit,a\n0,0\n0.1,1\n0.5,0\n", "2: the first column, \"Zeit\", looks like times with no unit"),
        (&format!("{VCD_HEAD}#5 1!\n#6 0!\r\n#7\n1!\n#4 0!\n"), "9: time goes backwards"),
        ("Time [s],a\n0,0\n1,0,1\n", "3: the row has more cells"),
        ("Time [s],a,b\n0,0,0\n1,1", "3: the row \"1,1\" is cut short"),
        ("Time [s],a\n0,0\n#N/A,1\n", "3: \"#N/A\" is not a time"),
        ("Time [s];a\n0;0\n;1\n", "3: \"\" is not a time"),
        ("Time [s],a\n1e30,0\n", "2: the time is more than 126 years"),
        ("$var wire 1 ! a $end $enddefinitions $end", "1: there is no $timescale"),
        ("$comment\nwords\n", "1: \"$comment\" has no $end"),
        (&format!("{VCD_HEAD}#0 1?"), "5: no $var has the identifier \"?\""),
        (&format!("{VCD_HEAD}#0 r3.3 !"), "5: the channel is analogue"),
        (VCD_HEAD, "0: this has channels but no samples"),
        ("", "0: this has no samples"),
        ("PK\x03\x04", "0: this is an archive"),
        ("<SALEAE>\0\0\0\0", "1: this is binary"),
    ];
    for (text, cause) in cases {
        assert!(refusal(text).starts_with(cause), "{text:?}: {}", refusal(text));
    }
}

#[test]
fn what_is_past_a_limit_is_refused_without_reading_on() {
    assert!(read(io::repeat(b'1')).unwrap_err().message.contains("limit of 64 KiB"));
    let cases = [
        ("$scope module a $end\n".repeat(33), "33: scopes nest deeper than the limit of 32"),
        ("$var wire 1 ! a $end\n".repeat(4097), "4097: there are more channels than the limit of 4096"),
        ("0,".repeat(4097), "1: there are more columns than the limit of 4096"),
        (format!("Time [s],{}\n0,0", "a".repeat(257)), "2: a name is longer than the limit of 256"),
        ("words\n".repeat(1001), "0: this is neither a VCD nor a CSV with a row of levels in its first 1000 lines"),
    ];
    for (text, cause) in cases {
        assert!(refusal(&text).starts_with(cause), "{}", refusal(&text));
    }
}

/// The layouts of real exports, with made-up contents: two channels, 0 V and then 12 and 3 V, at -1 ms and 1 ms.
#[test]
fn each_instruments_layout_gives_the_same_volts_at_the_same_times() {
    let tek = "Model,MDO\nFirmware Version,1.3\n\nHorizontal Units,s,\nSample Interval,0.002,\nRecord Length,2,\nGating,0.0% to 100.0%,\n,,\nLabel,,\n";
    let siglent =
        "Record Length,Analog:2\nSample Interval,CH1:0.002\nHorizontal Units,us,,,\nSoftware Version,1.3.26,,,\n";
    let layouts = [
        (
            "X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,-45e-03,2e-03\n22,0e+00,0e+00,\n23,1.2e+01,3e+00,\n",
            "CH1 CH2",
        ),
        ("X,CH1,CH2,\nSecond,Volt,Volt,\n-1e-03,0,0, \n1e-03,12,3, \n", "CH1 CH2"),
        ("X(CH1),CH1,X(CH2),CH2\nSecond,Volt,Second,Volt\n-1e-03,0,-1e-03,0\n1e-03,12,1e-03,3\n", "CH1 CH2"),
        ("X,CH 1 (V),CH 2 (V)\n-0.001,0,0\n0.001,12,3\n", "CH 1 CH 2"),
        ("CH1V,CH2V,t0 =-1.0e-03, tInc = 2.0e-03,\n0,0,,\n12,3,,\n", "CH1 CH2"),
        (
            "Time(s),CH1(V),CH2(V),t0 = -1e-03s, tInc = 2e-03s,\n-1e-03,+0E+00,+0E+00,,\n1e-03,+1.2E+01,+3E+00,,\n",
            "CH1 CH2",
        ),
        (&format!("{siglent}Source,CH1,CH2\nSecond,Volt,Volt\n-0.001,0,0\n 0.001,12,3\n"), "CH1 CH2"),
        (&format!("{siglent}Horizontal Scale, 0.01\nSecond,Value,Value\n-0.001,0,0\n 0.001,12,3\n"), "D0 D1"),
        (
            "Record Length,2,,Source,CH1,CH2\nSample Interval,CH1:0.002,,Second,Volt,Volt\nVertical Units,CH1:V,,-0.001,0,0\n,,,0.001,12,3\n",
            "CH1 CH2",
        ),
        (
            "Record Length,2e+00,,  -0.001,  0.0,,Record Length,2e+00,,-0.001,0.0,\nSource,CH1,,   0.001,  12.0,,Source,CH3,,0.001,3.0,\n",
            "CH1 CH3",
        ),
        (&format!("{tek}TIME,CH1,CH2\n-1.0000e-03,0,0\n1.0000e-03,12,3\n"), "CH1 CH2"),
        (&format!("{tek}TIME,CH1,,TIME,CH2\n-1.0000e-03,0,,-1.0000e-03,0\n1.0000e-03,12,,1.0000e-03,3\n"), "CH1 CH2"),
        ("x-axis,1,2\nsecond,Volt,Volt\n-1.00000E-03,+0.0E+00,+0.0E+00\n+1.000E-03,+12.0E+00,+3000.0E-03\n", "1 2"),
        (
            ",Channel 1,Channel 2\nPoints:,2,2\nXInc:,2E-03,2E-03\nTime:,14:23:42,14:23:42\nTime Tags (Channel 1),Channel 1,Channel 2\n-1E-03,0,0\n1E-03,12,3\n",
            "Channel 1 Channel 2",
        ),
        ("Zeit;Kanal A;Kanal B\n(ms);(V);(mV)\n\n-1,0;0,0;0,0\n1,0;12,0;3000,0\n", "Kanal A Kanal B"),
        (
            " Time [s],vdd-Analog,data-Analog, Time [s],x-Digital\n-0.001, 0.0, 0.0, -0.001, 0\n0.001, 12.0, 3.0,,\n",
            "vdd-Analog data-Analog",
        ),
        ("Trigger [s],Time [s],Ch0,Ch1\n0.0,-0.001,0.0,0.0\n0.0,0.001,12.0,3.0\n", "Ch0 Ch1"),
        (
            "LECROY,1,Waveform\nSegments,1,SegmentSize,2\n#1,28-Dec-2020 13:34:10,0\nTime,Ampl,Ampl2\n-0.001,0,0\n0.001,12,3\n",
            "Ampl Ampl2",
        ),
        ("in s,C1 in V,C2 in mV\n-1E-03,0,0\n1E-03,12,3000\n", "C1 C2"),
    ];
    for (text, names) in layouts {
        let recording = Recording::open(text.as_bytes(), None).unwrap_or_else(|error| panic!("{text}{error:?}"));
        let channels: Vec<_> = recording.channels.iter().filter(|it| !it.name.ends_with("Digital")).cloned().collect();
        assert_eq!(channels.iter().map(|it| it.name.as_str()).collect::<Vec<_>>().join(" "), names, "{text}");
        let mut values = Vec::new();
        let played = recording
            .play(&[channels[0].wire, channels[1].wire], &mut |time, _, volts| values.push((time / 1000, volts)));
        assert_eq!(values, [(-1000, 0.0), (-1000, 0.0), (1000, 12.0), (1000, 3.0)], "{text}{played:?}");
    }
}

#[test]
fn times_with_too_few_digits_are_mended_from_the_sample_interval() {
    let rows: String = (0..4).map(|row| format!("{:.4e},{row}\n", 1.0 + f64::from(row) * 1e-5)).collect();
    let (_, changes) = read(format!("Sample Interval,1e-05\nTIME,CH1\n{rows}").as_bytes()).unwrap();
    assert_eq!(changes.iter().map(|change| change.0 - 1_000_000_000).collect::<Vec<_>>(), [0, 10_000, 20_000, 30_000]);
}

#[test]
fn a_vcd_may_have_vhdls_nine_values() {
    let values: String = "U0X1ZLWH-".chars().enumerate().map(|(time, bit)| format!("#{time} {bit}!\n")).collect();
    let (_, changes) = read(format!("{VCD_HEAD}{values}").as_bytes()).unwrap();
    assert_eq!(changes.iter().map(|change| &change.2[..]).collect::<Vec<_>>().join(" "), "NaN 0 NaN 1 NaN 0 NaN 1 NaN");
}
