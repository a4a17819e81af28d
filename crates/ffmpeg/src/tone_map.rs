//! Tone-maps HDR to BT.709 with filters that every ffmpeg has. `zscale` is missing from some, such as Homebrew's.
//!
//! The graph computes a 3D lookup table once, and then applies it to each frame. A colour goes to linear light, in which
//! diffuse white is 1, and to BT.709's primaries. Its largest component `x` goes through a Möbius curve, which is `x` up
//! to `KNEE` and `c·(x + a) / (x + b)` above it, with a slope of 1 at the knee and a value of 1 at the peak. The other
//! two are scaled by as much, which keeps the hue. SDR's gamma comes last.

/// The luminance of diffuse white in HDR video (ITU-R BT.2408).
const WHITE_NITS: f64 = 203.0;
const KNEE: f64 = 0.3;
/// From linear BT.2020 to linear BT.709 (ITU-R BT.2407).
const TO_BT709: [[f64; 3]; 3] = [[1.6605, -0.5876, -0.0728], [-0.1246, 1.1329, -0.0083], [-0.0182, -0.1006, 1.1187]];
/// Of an SDR display (ITU-R BT.1886).
const GAMMA: f64 = 2.4;
/// The table has the square of this many points along each side.
const TABLE_LEVEL: u8 = 6;

/// A transfer function of ITU-R BT.2100, in ffmpeg's expressions.
pub(super) struct Transfer {
    /// One component's light, from its signal in `ld(0)`, which is from 0 to 1.
    light: &'static str,
    /// What makes nits of that, given the light of R, G and B in `ld(1)` to `ld(3)`.
    gain: &'static str,
    /// The nits that become white.
    peak: f64,
}

/// Few films are mastered brighter than its peak.
pub(super) const PQ: Transfer = Transfer {
    light: "st(0,pow(ld(0),1/78.84375));pow(max(ld(0)-0.8359375,0)/(18.8515625-18.6875*ld(0)),1/0.1593017578125)",
    gain: "10000",
    peak: 4000.0,
};
/// As on its reference display, whose system gamma is 1.2.
pub(super) const HLG: Transfer = Transfer {
    light: "if(lte(ld(0),0.5),ld(0)*ld(0)/3,(exp((ld(0)-0.55991073)/0.17883277)+0.28466892)/12)",
    gain: "1000*pow(0.2627*ld(1)+0.678*ld(2)+0.0593*ld(3),0.2)",
    peak: 1000.0,
};

/// Continues the options of a `scale` filter, and gives limited-range BT.709. The frames' HDR metadata is deleted, since
/// newer ffmpegs would write it into the SDR output.
pub(super) fn after_scale(Transfer { light, gain, peak }: Transfer) -> String {
    let peak = peak / WHITE_NITS;
    let a = -KNEE * KNEE * (peak - 1.0) / (KNEE * KNEE - 2.0 * KNEE + peak);
    let b = (KNEE * KNEE - 2.0 * KNEE * peak + peak) / (peak - 1.0);
    let c = (b + KNEE).powi(2) / (b - a);

    // Variables 1 to 3 take BT.2020's light, 4 to 6 BT.709's, and 7 the largest of those.
    let mut steps = String::new();
    for (part, variable) in ["r", "g", "b"].into_iter().zip(1..) {
        steps += &format!("st(0,{part}(X,Y)/65535);st({variable},{light});");
    }
    steps += &format!("st(0,{gain}/{WHITE_NITS});");
    for ([r, g, b], variable) in TO_BT709.into_iter().zip(4..) {
        steps += &format!("st({variable},ld(0)*max(({r})*ld(1)+({g})*ld(2)+({b})*ld(3),0));");
    }
    steps += &format!(
        "st(7,max(ld(4),max(ld(5),ld(6))));\
         st(0,if(lte(ld(7),{KNEE}),1,min({c:.6}*(ld(7)+({a:.6}))/(ld(7)+{b:.6}),1)/ld(7)));"
    );
    let [r, g, b] = [4, 5, 6].map(|variable| format!("{steps}65535*pow(ld(0)*ld({variable}),1/{GAMMA})"));
    // Planar RGB takes less than half the time of packed. But with it, the `haldclut` of ffmpeg 5.1 rotates R, G and B by
    // one place. So the table first passes two that change nothing else: three rotations are none, in any version.
    let identity = |level| format!("haldclutsrc={level},trim=end_frame=1,format=rgb48le,format=gbrp16le");
    format!(
        "in_color_matrix=bt2020:flags=bicubic+accurate_rnd+full_chroma_int,format=gbrp16le[hdr];\
         {},geq=r='{r}':g='{g}':b='{b}':i=n[table];\
         {},split[first][second];[table][first]haldclut[once];[once][second]haldclut[twice];\
         [hdr][twice]haldclut,scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+accurate_rnd,\
         sidedata=delete",
        identity(TABLE_LEVEL),
        identity(2),
    )
}
