//! Sources with awkward properties come out as a viewer expects.

use std::fs;

use serde_json::Value;

use crate::fixture::{Fixture, probe, tool};

fn title(fixture: &Fixture) -> Value {
    fixture.serve("").json("/api/titles")[0].take()
}

fn sizes(title: &Value) -> Vec<String> {
    let renditions = title["renditions"].as_array().unwrap();
    renditions.iter().map(|rendition| format!("{}x{}", rendition["width"], rendition["height"])).collect()
}

/// The red, green and blue of each quarter of the first frame, in reading order.
fn quarters(fixture: &Fixture, file: &str) -> Vec<u8> {
    let quarters =
        "-vf scale=2:2:flags=neighbor+full_chroma_int+full_chroma_inp+accurate_rnd -pix_fmt rgb24 -f rawvideo";
    tool("ffmpeg", &format!("-i {} -frames:v 1 {quarters}", fixture.stored(file)[0].display()), "-")
}

#[test]
fn a_rotated_picture_stands_upright_and_surround_sound_is_mixed_down() {
    let fixture = Fixture::with("flat.mp4", "-f lavfi -i testsrc2=s=256x144:d=0.5 -f lavfi -i sine=d=0.5 -ac 6");
    let flat = fixture.path("flat.mp4");
    fs::rename(fixture.media().join("flat.mp4"), &flat).unwrap();
    // ffmpeg 6 replaced the tag with an input option.
    let help = String::from_utf8(tool("ffmpeg", "-h", "full")).unwrap();
    let (before, after) =
        if help.contains("-display_rotation") { ("-display_rotation 90", "") } else { ("", "-metadata:s:v rotate=90") };
    fixture.make("clip.mp4", &format!("{before} -i {} -c copy {after}", flat.display()));
    let title = title(&fixture);
    assert_eq!(sizes(&title), ["144x256"]);
    assert_eq!(title["audio"]["channels"], 2);
}

#[test]
fn a_mirrored_or_turned_picture_has_its_corners_where_its_matrix_puts_them() {
    // The first four terms of the track's matrix, and the quarter that the top left one goes to.
    for ([a, b, c, d], quarter) in [([-1, 0, 0, 1], 1), ([-1, 0, 0, -1], 3), ([0, -1, 1, 0], 2), ([0, 1, 1, 0], 0)] {
        let fixture = Fixture::with("clip.mp4", "-f lavfi -i color=s=64x48:d=0.2,drawbox=w=32:h=24:c=white:t=fill");
        let path = fixture.media().join("clip.mp4");
        let mut bytes = fs::read(&path).unwrap();
        let matrix = bytes.windows(4).rposition(|name| name == b"tkhd").unwrap() + 44;
        let terms = [a, b, 0, c, d].map(|term: i32| (term << 16).to_be_bytes());
        bytes[matrix..matrix + 20].copy_from_slice(terms.as_flattened());
        fs::write(path, bytes).unwrap();
        assert_eq!(sizes(&title(&fixture)), [if a == 0 { "48x64" } else { "64x48" }]);
        let lit: Vec<_> = quarters(&fixture, "48p.mp4").chunks(3).map(|pixel| pixel[1] > 128).collect();
        assert_eq!(lit, [0, 1, 2, 3].map(|place| place == quarter), "{:?}", [a, b, c, d]);
    }
}

#[test]
fn colours_survive_any_range_matrix_and_depth() {
    for (conversion, tags) in [
        ("out_color_matrix=bt601:out_range=pc", "-pix_fmt yuvj420p -c:v mjpeg -q:v 1"),
        ("out_color_matrix=bt709:out_range=pc", "-pix_fmt yuv420p10le -colorspace bt709 -color_range pc -c:v ffv1"),
        ("out_color_matrix=bt601:out_range=tv", "-pix_fmt yuv422p -c:v ffv1"),
    ] {
        let scale = format!("scale={conversion}:flags=bicubic+accurate_rnd+full_chroma_int");
        let source = format!("-f lavfi -i color=0xd03060:s=64x48:d=0.2,format=rgb24 -vf {scale} {tags}");
        let fixture = Fixture::with("clip.mkv", &source);
        fixture.prepare("");
        let pixel = &quarters(&fixture, "48p.mp4")[..3];
        assert!(pixel.iter().zip([0xd0, 0x30, 0x60]).all(|(got, sent)| got.abs_diff(sent) < 6), "{tags}: {pixel:x?}");
    }
}

#[test]
fn interlaced_video_loses_its_combs_and_keeps_each_field() {
    // A bar that moves by 8 pixels from one field to the next.
    let fields =
        "color=s=64x48:r=50:d=0.4,format=gray,geq=lum='255*lt(mod(X+8*N,64),32)',format=yuv420p,interlace=lowpass=off";
    let fixture = Fixture::with("clip.ts", &format!("-f lavfi -i {fields} -vf setfield=tff -flags +ildct+ilme -q:v 2"));
    fixture.prepare("");
    let combed = |file: &std::path::Path| {
        let pixels = tool("ffmpeg", &format!("-i {} -pix_fmt gray -f rawvideo", file.display()), "-");
        let frame = &pixels[64 * 48 * 4..][..64 * 48];
        frame.iter().zip(&frame[64..]).filter(|(above, below)| above.abs_diff(**below) > 128).count()
    };
    assert!(combed(&fixture.media().join("clip.ts")) > 500);
    let stored = &fixture.stored("48p.mp4")[0];
    assert!(combed(stored) < 50);

    let pixels = tool("ffmpeg", &format!("-i {} -pix_fmt gray -f rawvideo", stored.display()), "-");
    let is_lit = |frame: &[u8], x: usize| frame[64 * 24 + x % 64] > 128;
    let edges = pixels.chunks(64 * 48).map(|frame| (0..64).find(|&x| is_lit(frame, x) && !is_lit(frame, x + 63)));
    assert_eq!(edges.collect::<Vec<_>>(), (0..20).map(|field| Some((640 - 8 * field) % 64)).collect::<Vec<_>>());
}

#[test]
fn cover_art_is_no_picture_and_a_data_track_no_obstacle() {
    let art =
        "-f lavfi -i sine=d=1 -f lavfi -i color=s=64x48:d=0.04 -map 0 -map 1 -c:v mjpeg -disposition:v attached_pic";
    let fixture = Fixture::with("song.mp3", art);
    fixture.make("timed.mov", "-f lavfi -i testsrc2=s=64x48:d=1 -timecode 01:00:00:00");
    let titles = fixture.serve("").json("/api/titles");
    assert_eq!([sizes(&titles[0]), sizes(&titles[1])], [vec![], vec!["64x48"]]);
    for title in titles.as_array().unwrap() {
        assert!(title["state"] == "ready" && (title["duration"].as_f64().unwrap() - 1.0).abs() < 0.045, "{title}");
    }
}

#[test]
fn a_size_between_two_rungs_is_offered_as_it_is() {
    let fixture = Fixture::with("clip.mp4", "-f lavfi -i testsrc2=s=420x236:d=0.2");
    assert_eq!(sizes(&title(&fixture)), ["256x144", "420x236"]);
    assert_eq!(probe("-show_entries stream=width,height", &fixture.stored("236p.mp4")[0]), ["420,236"]);
}

#[test]
fn slow_slides_are_as_sharp_as_fast_ones_and_plain_ones_cost_little() {
    // Gives the PSNR of the first frame, and the rendition's size.
    let encode = |fps: u32, luma: &str| {
        let page = format!("color=s=426x240:r={fps}:d=2,geq=lum='{luma}':cb=128:cr=128");
        let fixture = Fixture::with("slides.y4m", &format!("-f lavfi -i {page}"));
        fixture.prepare("");
        let stored = fixture.stored("240p.mp4").remove(0);
        let [source, shown] = [&fixture.media().join("slides.y4m"), &stored].map(|file| {
            tool("ffmpeg", &format!("-i {} -frames:v 1 -vf extractplanes=y -f rawvideo", file.display()), "-")
        });
        let error: f64 = source.iter().zip(&shown).map(|(a, b)| f64::from(a.abs_diff(*b)).powi(2)).sum();
        (10.0 * (255.0 * 255.0 * source.len() as f64 / error).log10(), stored.metadata().unwrap().len())
    };
    // Lines of scattered black marks on white stand for small print.
    let print = "235-219*lt(mod(Y,16),9)*lt(mod(X*X*7+Y*Y*13+X*Y*5,17),4)";
    let (slow, fast, plain) = (encode(1, print), encode(30, print), encode(1, "235-219*between(Y,100,140)"));
    assert!(slow.0 > fast.0 - 1.0 && plain.1 < slow.1 / 10, "{slow:?} at 1 fps, {fast:?} at 30, {plain:?} if plain");
}

#[test]
fn wide_pixels_become_square() {
    let title = title(&Fixture::with("clip.mp4", "-f lavfi -i testsrc2=s=256x144:d=0.5 -vf setsar=2"));
    assert_eq!(sizes(&title), ["512x144"]);
    assert_eq!(title["audio"], Value::Null);
}

#[test]
fn an_odd_picture_below_the_lowest_rung_is_not_enlarged() {
    assert_eq!(sizes(&title(&Fixture::with("clip.mkv", "-f lavfi -i testsrc=s=161x121:d=0.5 -c:v ffv1"))), ["160x120"]);
}

#[test]
fn the_timeline_starts_at_zero() {
    let fixture = Fixture::with("clip.ts", "-f lavfi -i testsrc2=s=64x48:d=1 -output_ts_offset 10");
    assert_eq!(title(&fixture)["duration"], 1.0);
    assert_eq!(probe("-show_entries stream=start_time", &fixture.stored("48p.mp4")[0]), ["0.000000"]);
}

#[test]
fn a_false_frame_rate_changes_neither_speed_nor_length() {
    let arguments = "-f lavfi -i testsrc2=s=64x48:r=30:d=1 -r 1000 -fps_mode vfr -c:v ffv1";
    let title = title(&Fixture::with("clip.mkv", arguments));
    assert_eq!([&title["renditions"][0]["fps"], &title["duration"]], [30.0, 1.0]);
}

#[test]
fn a_slightly_slow_and_uneven_clock_loses_and_repeats_no_frame() {
    // 59.9 fps, give or take a millisecond. Each frame is one step brighter than the last, in a cycle of five.
    let frames = "color=s=16x16:r=60:d=12,geq=lum='30+mod(N,5)*40':cb=128:cr=128";
    let times = "settb=1/90000,setpts='(N/59.9+(mod(N*7,3)-1)*gt(N,0)/1000)/TB'";
    let exact = "-fps_mode passthrough -enc_time_base 1:90000 -video_track_timescale 90000 -qp 5";
    let fixture = Fixture::with("clip.mp4", &format!("-f lavfi -i {frames},{times} {exact}"));
    fixture.prepare("");
    let stored = fixture.stored("16p.mp4")[0].display().to_string();
    let luma = tool("ffmpeg", &format!("-i {stored} -fps_mode passthrough -vf extractplanes=y -f rawvideo"), "-");
    let steps: Vec<_> = luma.chunks(16 * 16).map(|frame| usize::from(frame[0] - 10) / 40).collect();
    assert_eq!(steps, (0..720).map(|frame| frame % 5).collect::<Vec<_>>());
}

#[test]
fn hdr_keeps_its_greys_and_colours_in_an_ffmpeg_without_zscale() {
    // Each row is a BT.2020 signal in 10 bits, and the 8-bit BT.709 that it must become. The greys are black, the grey
    // card and diffuse white of ITU-R BT.2408, and 1000 nits. The last colour is BT.709's red at 50 nits.
    let pq = [
        ([0; 3], [0; 3]),
        ([389; 3], [108; 3]),
        ([594; 3], [214; 3]),
        ([769; 3], [247; 3]),
        ([406, 225, 138], [142, 0, 0]),
    ];
    let hlg = [([0; 3], [0; 3]), ([389; 3], [111; 3]), ([767; 3], [220; 3]), ([1023; 3], [255; 3])];
    for (transfer, colours) in [("smpte2084", &pq[..]), ("arib-std-b67", &hlg)] {
        let part = |part: usize| {
            let bars =
                colours.iter().zip(0..).map(|((signal, _), bar)| format!("eq(floor(X/16),{bar})*{}", signal[part]));
            bars.collect::<Vec<_>>().join("+")
        };
        let (width, [r, g, b]) = (16 * colours.len(), [0, 1, 2].map(part));
        let bars = format!("color=s={width}x16:d=0.2,format=gbrp10le,geq=r='{r}':g='{g}':b='{b}':i=n");
        let tags = format!("setparams=color_trc={transfer}:color_primaries=bt2020:colorspace=bt2020nc:range=tv");
        let convert = format!("scale=out_color_matrix=bt2020:out_range=tv,format=yuv420p10le,{tags}");
        let flags = format!("-color_trc {transfer} -color_primaries bt2020 -colorspace bt2020nc -c:v ffv1");
        let fixture = Fixture::with("clip.mkv", &format!("-f lavfi -i {bars} -vf {convert} {flags}"));
        let log = fixture.prepare("--verbose");
        assert!(log.contains("haldclut") && !log.contains("zscale"), "{log}");

        let stored = &fixture.stored("16p.mp4")[0];
        let rgb = "-vf scale=flags=full_chroma_int+accurate_rnd -pix_fmt rgb24 -f rawvideo";
        let pixels = tool("ffmpeg", &format!("-i {} -frames:v 1 {rgb}", stored.display()), "-");
        for (bar, (_, expected)) in colours.iter().enumerate() {
            let pixel = &pixels[3 * (8 * width + 16 * bar + 8)..][..3];
            // Near zero, the gamma magnifies the rounding of the other components.
            let is_near =
                |(got, &wanted): (&u8, &u8)| got.abs_diff(wanted) <= if wanted == 0 && bar > 0 { 20 } else { 5 };
            assert!(pixel.iter().zip(expected).all(is_near), "{transfer}: {pixel:?} for {expected:?}");
        }
        assert_eq!(probe("-show_entries stream=color_transfer", stored), ["bt709"]);
    }
}

#[test]
fn a_tone_mapped_title_no_longer_claims_to_be_hdr() {
    let mastering =
        "master-display=G(13250,34500)B(7500,3000)R(34000,16000)WP(15635,16450)L(10000000,1):max-cll=1000,400";
    let tags = "format=yuv420p10le,setparams=color_trc=smpte2084:color_primaries=bt2020:colorspace=bt2020nc";
    let flags = format!("-color_trc smpte2084 -c:v libx265 -x265-params log-level=none:{mastering}");
    let fixture = Fixture::with("clip.mp4", &format!("-f lavfi -i testsrc2=s=64x64:d=0.2,{tags} {flags}"));
    let log = fixture.prepare("--codecs h264,av1");
    assert!(log.lines().all(|line| line.contains("INFO")), "{log}");
    let side_data = |file| probe("-show_entries frame_side_data=side_data_type:stream_side_data", file).concat();
    assert!(side_data(fixture.media().join("clip.mp4")).contains("Mastering"));
    for name in ["64p.mp4", "64p-h264.mp4", "64p-av1.mp4"] {
        let found = side_data(fixture.stored(name).remove(0));
        assert!(!found.contains("Mastering") && !found.contains("light"), "{name}: {found}");
    }
}

#[test]
fn sound_alone_is_a_title_without_renditions_or_poster() {
    let fixture = Fixture::with("tone.wav", "-f lavfi -i sine=d=1");
    let origin = fixture.serve("");
    let title = origin.json("/api/titles/tone");
    assert_eq!((sizes(&title).len(), &title["audio"]["channels"]), (0, &Value::from(1)));
    assert_eq!(origin.get("/poster/tone").status(), 404);
    assert_eq!(probe("-show_entries stream=codec_name", origin.url("/hls/tone/master.m3u8"))[0], "aac");
}

/// The left channel's samples.
fn left(file: &std::path::Path) -> Vec<f32> {
    let bytes = tool("ffmpeg", &format!("-i {} -af pan=mono|c0=c0 -f f32le", file.display()), "-");
    bytes.as_chunks().0.iter().copied().map(f32::from_le_bytes).collect()
}

#[test]
fn dialogue_keeps_its_level_in_a_downmix_and_loud_passages_do_not_clip() {
    // A second of dialogue at 0.5 in the centre, and then a second of every channel at 0.9, which adds up to 2.2.
    let [centre, others] = ["if(lt(t,1),0.5,0.9)", "gte(t,1)*0.9"].map(|level| format!("{level}*sin(2*PI*500*t)"));
    let channels = [&others, &others, &centre, &others, &others, &others].map(String::as_str).join("|");
    let fixture = Fixture::with("film.flac", &format!("-f lavfi -i aevalsrc='{channels}':c=5.1:s=48000:d=2"));
    fixture.prepare("");
    let samples = left(&fixture.stored("opus.mp4")[0]);
    let peak_and_rms = |part: &[f32]| {
        let rms = (part.iter().map(|sample| sample * sample).sum::<f32>() / part.len() as f32).sqrt();
        (part.iter().fold(0.0f32, |peak, sample| peak.max(sample.abs())), rms)
    };
    let (_, dialogue) = peak_and_rms(&samples[12_000..36_000]);
    assert!((dialogue / 0.25 - 1.0).abs() < 0.05, "3 dB down is an RMS of 0.25, not {dialogue}");
    // A clipped sine's RMS nears its peak; a whole one's is 0.71 of it.
    let (peak, rms) = peak_and_rms(&samples[60_000..84_000]);
    assert!((0.9..1.05).contains(&peak) && rms / peak < 0.73, "a peak of {peak}, and an RMS of {rms}");
}
