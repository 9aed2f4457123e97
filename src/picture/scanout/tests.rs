use super::*;

const RED: [u8; 3] = [255, 0, 0];
const BLACK: [u8; 3] = [0; 3];

fn layer(fourcc: &[u8; 4], [width, height]: [u32; 2], memories: &[(usize, &[u8])]) -> Layer {
    let memory = |(pitch, bytes): &(usize, &[u8])| Memory { bytes: Box::new(bytes.to_vec()), offset: 0, pitch: *pitch };
    let placing = Placing::plain([0, 0, width << 16, height << 16], [0, 0, width as i32, height as i32]);
    Layer { fourcc: *fourcc, modifier: 0, memories: memories.iter().map(memory).collect(), placing, is_cursor: false }
}

fn composed(size: [u32; 2], layers: Vec<Layer>) -> Vec<[u8; 3]> {
    compose(&Frame { size, layers }).unwrap().as_chunks().0.to_vec()
}

/// 70 by 100 pixels of one grey, with a white one.
fn dot(grey: u8, at: Option<(usize, usize)>) -> Frame {
    let mut bytes = [grey, grey, grey, 255].repeat(7000);
    at.into_iter().for_each(|(x, y)| bytes[(y * 70 + x) * 4..][..3].fill(255));
    Frame { size: [70, 100], layers: vec![layer(b"XR24", [70, 100], &[(280, &bytes)])] }
}

#[test]
fn red_is_red_in_every_format_and_no_black() {
    let formats: [(_, &[u8]); 10] = [
        (b"XR24", &[0, 0, 255, 0]),
        (b"AB24", &[255, 0, 0, 255]),
        (b"RX24", &[0, 0, 0, 255]),
        (b"BA24", &[255, 255, 0, 0]),
        (b"XR30", &[0, 0, 0xf0, 0x3f]),
        (b"AB30", &[0xff, 3, 0, 0xc0]),
        (b"RG24", &[0, 0, 255]),
        (b"BG24", &[255, 0, 0]),
        (b"RG16", &[0, 0xf8]),
        (b"BG16", &[0x1f, 0]),
    ];
    for (fourcc, pixel) in formats {
        let frame = Frame { size: [1, 1], layers: vec![layer(fourcc, [1, 1], &[(4, pixel)])] };
        assert_eq!((compose(&frame).unwrap(), Survey::default().look(&frame, || true)), (RED.into(), (false, false)));
    }
    // The colour bars' red, by BT.601 and BT.709.
    for (encoding, luma, cb) in [(Encoding::Bt601, 81, 90), (Encoding::Bt709, 63, 102)] {
        let mut film = layer(b"NV12", [2, 2], &[(2, &[luma; 4]), (2, &[cb, 240])]);
        film.placing.encoding = encoding;
        assert!(composed([2, 2], vec![film]).iter().all(|[red, green, blue]| *red >= 254 && green + blue <= 1));
    }
}

#[test]
fn planes_are_placed_scaled_turned_and_blended() {
    let mut turned = layer(b"BG24", [2, 1], &[(6, &[RED, BLACK].concat())]);
    (turned.placing.rotation, turned.placing.target) = (2, [1, -2, 1, 4]);
    let mut veil = layer(b"AR24", [1, 1], &[(4, &[128, 0, 0, 128])]);
    veil.placing.target = [0, 1, 9, 9];
    assert_eq!(composed([2, 2], vec![turned, veil]), [BLACK, RED, [0, 0, 128], [127, 0, 128]]);
}

#[test]
fn what_cannot_be_composed_is_named_and_still_compared() {
    for (fourcc, modifier, name) in [(b"YUYV", 0, "\"YUYV\""), (b"XR24", 0x0800_0000_0000_0001, "0x800000000000001")] {
        let frame = |last| Frame {
            size: [1, 1],
            layers: vec![Layer { modifier, ..layer(fourcc, [1, 1], &[(4, &[0, 0, 0, 0, 0, last])]) }],
        };
        assert!(compose(&frame(0)).unwrap_err().contains(name));
        let mut survey = Survey::default();
        assert_eq!(
            [0, 0, 1].map(|last| survey.look(&frame(last), || true)),
            [(false, false), (false, false), (true, false)]
        );
    }
}

#[test]
fn one_pixel_anywhere_is_a_change_once_and_is_not_black() {
    for (grey, at) in [0, 128].into_iter().flat_map(|grey| (0..100).map(move |y| (grey, Some((y * 7 % 70 + y % 7, y)))))
    {
        let mut survey = Survey::default();
        let looks = [None, at, at, at].map(|at| survey.look(&dot(grey, at), || true));
        assert_eq!(looks, [(false, grey == 0), (true, false), (false, false), (false, false)], "{at:?}");
    }
}

#[test]
fn with_no_time_to_spare_it_only_takes_more_looks() {
    for y in 0..32 {
        let mut survey = Survey::default();
        let mut changes = |at| (0..31).filter(|_| survey.look(&dot(9, at), || false).0).count();
        assert_eq!([changes(None), changes(Some((3, y))), changes(Some((3, y)))], [0, 1, 0], "{y}");
    }
}

#[test]
fn a_film_that_is_black_hides_what_moves_beneath_and_a_pointer_is_no_content() {
    let mut survey = Survey::default();
    for (grey, left, changed) in [(100, 0, false), (200, 0, false), (200, 5, true)] {
        let (mut frame, mut pointer) = (dot(grey, None), layer(b"AR24", [1, 1], &[(4, &[255; 4])]));
        (pointer.is_cursor, pointer.placing.target[0]) = (true, left);
        frame.layers.extend([layer(b"NV12", [70, 100], &[(70, &[16; 7000]), (70, &[128; 3500])]), pointer]);
        assert_eq!(survey.look(&frame, || true), (changed, true));
    }
}
