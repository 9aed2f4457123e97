use std::collections::BTreeSet;

use super::*;

const UHD: Raster = Raster { width: 3840, height: 2160, pitch: 3840 * 4, lanes: 8 };

struct Frame(Vec<u8>, Raster);

impl Frame {
    fn of(picture: Picture, raster: Raster) -> Self {
        let mut bytes = vec![0xaa; raster.pitch * raster.height];
        picture.paint(&mut bytes, raster);
        Self(bytes, raster)
    }

    fn named(name: &str, raster: Raster) -> Self {
        Self::of(Picture::Pattern(name.parse().unwrap()), raster)
    }

    fn at(&self, x: usize, y: usize) -> Colour {
        Colour::from_le_bytes(self.0[y * self.1.pitch + x * 4..][..4].try_into().unwrap())
    }

    fn row(&self, y: usize) -> Vec<Colour> {
        (0..self.1.width).map(|x| self.at(x, y)).collect()
    }
}

#[test]
fn every_pattern_writes_all_pixels_and_no_padding_at_any_size() {
    for (width, height, lanes) in [(1, 1, 1), (7, 5, 16), (64, 48, 8), (33, 300, 3)] {
        let raster = Raster { width, height, pitch: width * 4 + 12, lanes };
        for name in Pattern::names() {
            let frame = Frame::named(name, raster);
            for row in frame.0.chunks(raster.pitch) {
                let (pixels, padding) = row.split_at(width * 4);
                assert!(pixels.chunks(4).all(|pixel| pixel[3] == 0), "{name} at {width}x{height}");
                assert_eq!(padding, [0xaa; 12], "{name} at {width}x{height}");
            }
        }
    }
}

#[test]
fn names_read_back_as_written() {
    for name in Pattern::names().chain(["grey-1", "grey-254", "rgb-ff8000"]) {
        assert_eq!(name.parse::<Pattern>().unwrap().to_string(), name);
    }
    assert_eq!("gray-255".parse(), Ok(Pattern::Solid(0xffffff)));
    for name in ["", "grey-256", "grey--1", "rgb-fff", "rgb-+fffff", "Bars"] {
        assert!(name.parse::<Pattern>().unwrap_err().contains(&format!("{name:?}")));
    }
}

#[test]
fn ramps_give_each_level_an_equal_share() {
    let row = Frame::named("ramp-green", UHD).row(9);
    assert!(row.chunks(15).zip(0..).all(|(band, level)| band == [level << 8; 15]));
    let steps = Frame::named("steps", UHD).row(9);
    assert!(steps.chunks(240).zip(0..).all(|(band, step)| band == [step * 0x111111; 240]));
    let vertical = Frame::named("ramp-vertical", UHD);
    let column: Vec<_> = (0..2160).map(|y| vertical.at(3839, y)).collect();
    assert!(column.is_sorted());
    assert_eq!(BTreeSet::from_iter(column).len(), 256);
}

#[test]
fn the_grid_marks_the_outermost_pixels() {
    let frame = Frame::named("grid", UHD);
    assert_eq!([frame.row(0), frame.row(120), frame.row(2159)].concat(), [WHITE; 3 * 3840]);
    let lit: Vec<_> = (0..3840).filter(|&x| frame.at(x, 1) == WHITE).collect();
    assert_eq!(lit, (0..3840).step_by(120).chain([3839]).collect::<Vec<_>>());
}

#[test]
fn a_flicker_pattern_lights_the_subpixels_of_one_polarity() {
    type Polarity = fn(usize, usize) -> usize;
    let schemes: [(&str, Polarity); 4] = [
        ("flicker-dot", |column, y| column + y),
        ("flicker-2dot", |column, y| column + y / 2),
        ("flicker-column", |column, _| column),
        ("flicker-row", |_, y| y),
    ];
    for (name, polarity) in schemes {
        let frame = Frame::named(name, Raster { width: 9, height: 9, pitch: 36, lanes: 1 });
        for (column, y) in (0..27).flat_map(|column| (0..9).map(move |y| (column, y))) {
            let level = frame.at(column / 3, y).to_be_bytes()[1 + column % 3];
            assert_eq!(level, [128, 0][polarity(column, y) % 2], "{name}, subpixel {column} of row {y}");
        }
    }
}

#[test]
fn the_lane_test_tells_every_lane_apart() {
    for lanes in [8, 16] {
        let frame = Frame::named("lanes", Raster { lanes, ..UHD });
        let strip = 3840 / lanes;
        let number = |lane: usize| -> Vec<bool> {
            let points = (0..1080).step_by(13).flat_map(|y| (0..strip).step_by(13).map(move |x| (x, y)));
            points.map(|(x, y)| frame.at(lane * strip + x, y) == WHITE).collect()
        };
        assert_eq!((0..lanes).map(number).collect::<BTreeSet<_>>().len(), lanes);

        let lanes_lit = |y, columns: std::ops::Range<usize>| {
            Vec::from_iter(columns.filter(|&x| frame.at(x, y) != BLACK).map(|x| x % lanes).collect::<BTreeSet<_>>())
        };
        for lane in 0..lanes {
            assert_eq!(lanes_lit(1300, lane * strip..(lane + 1) * strip), [lane]);
            assert_eq!(lanes_lit(1920 + lane * 4, 0..3840), [lane]);
        }
    }
}

#[test]
fn ten_seconds_of_wash_take_every_pixel_to_black_and_to_white() {
    let raster = Raster { height: 1, ..UHD };
    let frames: Vec<_> =
        (0..100).map(|n| Frame::of(wash_at(Duration::from_millis(100 * n)).0, raster).row(0)).collect();
    for x in 0..3840 {
        assert!([BLACK, WHITE].iter().all(|&end| frames.iter().any(|row| row[x] == end)), "column {x}");
    }
}

#[test]
fn every_five_minutes_hold_ten_seconds_of_motion() {
    let mut moving = Vec::new();
    let mut age = Duration::ZERO;
    while age < Duration::from_secs(3600) {
        let (picture, stands_for) =
            Stillness::new(crate::profile::Limits::default().stillness()).at(Pattern::Grid, age);
        moving.extend(vec![matches!(picture, Picture::Wash(_)); (stands_for.as_millis() / 100) as usize]);
        age += stands_for;
    }
    assert!(!moving[0]);
    for five_minutes in moving.windows(3000).step_by(70) {
        assert_eq!(five_minutes.iter().filter(|moving| **moving).count(), 100);
    }
}
